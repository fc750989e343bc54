package clean

import (
	"math/big"
	"math/bits"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// survey knows where a few frames of a scan were measured. It numbers the points as if each axis
// went on for a gap, so that a step to a neighbour is one sum, and never wraps round an edge.
type survey struct {
	scan.Samples
	// mixing takes the coils to the channels whose noise is sought.
	mixing   mixing
	channels int
	// lengths are those of z, y and x, or of 1, the shots and their samples.
	lengths, gaps [3]int
	frames        []int
	radii         [][]float64
}

// places is a set of the points of a survey, with a bit for each.
type places struct{ *big.Int }

// site is where a place lies in the first coil's samples, and its squared distance from DC.
type site struct {
	index  int
	radius float64
}

func newSurvey(s scan.Samples, m mixing) *survey {
	const mostFrames, enoughPoints, reach, reachInVolume = 16, 1 << 18, 8, 4
	v, run := &survey{Samples: s, mixing: m, channels: m.channels(s.Coils), lengths: [3]int(s.Lengths())}, len(s.Of(0))
	switch {
	case s.OffGrid():
		length := s.KSpace.Len(array.Sample)
		v.lengths, v.gaps = [3]int{1, run / length, length}, [3]int{0, 0, reach}
	case min(s.Z, s.Y, s.X) > 1:
		v.gaps = [3]int{reachInVolume, reachInVolume, reachInVolume}
	default:
		v.gaps = [3]int{min(s.Z-1, reach), min(s.Y-1, reach), min(s.X-1, reach)}
	}
	wanted := min(s.Frames, mostFrames, max(enoughPoints/run, 1))
	for frame := 0; frame < s.Frames && len(v.frames) < wanted; frame++ {
		// The frames are evenly spread, but the next one stands in for one that is empty.
		if frame >= len(v.frames)*s.Frames/wanted && slices.ContainsFunc(s.KSpace.Data[frame*s.Coils*run:][:s.Coils*run], isNotZero) {
			v.frames, v.radii = append(v.frames, frame), append(v.radii, s.Radii(frame))
		}
	}
	return v
}

func isNotZero(v complex128) bool { return v != 0 }

// beyond returns the measured places that are at least some squared distance from DC. Zeros that
// pad a scan say nothing of its noise, even if a mask calls them measured.
func (v *survey) beyond(least float64) places {
	room, length := v.room(), v.lengths[2]
	words := make([]big.Word, len(v.frames)*room[0]*room[1]*room[2]/bits.UintSize+1)
	for f, radii := range v.radii {
		for line := range len(radii) / length {
			first := uint(((f*room[0]+line/v.lengths[1])*room[1] + line%v.lengths[1]) * room[2])
			for x, radius := range radii[line*length:][:length] {
				if at := first + uint(x); radius >= least && v.holds(v.frames[f]*v.Coils*len(radii)+line*length+x, len(radii)) {
					words[at/bits.UintSize] |= 1 << (at % bits.UintSize)
				}
			}
		}
	}
	return places{new(big.Int).SetBits(words)}
}

// holds reports whether a sample is other than zero in any coil.
func (v *survey) holds(index, run int) bool {
	for coil := range v.Coils {
		if v.KSpace.Data[index+coil*run] != 0 {
			return true
		}
	}
	return false
}

func (v *survey) room() [3]int {
	return [3]int{v.lengths[0] + v.gaps[0], v.lengths[1] + v.gaps[1], v.lengths[2] + v.gaps[2]}
}

func (v *survey) site(place int) site {
	room := v.room()
	line := place / room[2]
	plane := line / room[1]
	frame, i := plane/room[0], (plane%room[0]*v.lengths[1]+line%room[1])*v.lengths[2]+place%room[2]
	return site{v.frames[frame]*v.Coils*len(v.radii[frame]) + i, v.radii[frame][i]}
}

func (p places) count() (n int) {
	for _, word := range p.Bits() {
		n += bits.OnesCount(uint(word))
	}
	return n
}

// sites returns no more than so many of the sites of some places, evenly spread over them.
func (v *survey) sites(p places, most int) []site {
	count, due := p.count(), 0
	sites := make([]site, 0, min(most, count))
	for i, word := range p.Bits() {
		for ; word != 0; word &= word - 1 {
			if due += most; due >= count {
				due, sites = due-count, append(sites, v.site(i*bits.UintSize+bits.TrailingZeros(uint(word))))
			}
		}
	}
	return sites
}

// radiusAt returns the squared distance from DC within which a share of the sites lie.
func radiusAt(sites []site, share float64) float64 {
	radii := make([]float64, len(sites))
	for i, s := range sites {
		radii[i] = s.radius
	}
	return num.Quantile(radii, share)
}

// ring returns the sites between two shares of them all, counted outwards from DC.
func ring(sites []site, from, to float64) []site {
	inner, outer := radiusAt(sites, from), radiusAt(sites, to)
	return slices.DeleteFunc(slices.Clone(sites), func(s site) bool { return s.radius < inner || s.radius > outer })
}
