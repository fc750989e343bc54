package coils_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
)

// correlatedNoise has axes coil and sample. Each coil is stronger than the last, and leaks into the next.
func correlatedNoise(n, samples int, scale float64) *complexArray {
	noise := must(array.New[complex128]([]int{n, samples}, array.Coil, array.Sample))
	addNoise(noise.Data, scale, 3)
	for i := samples; i < len(noise.Data); i++ {
		noise.Data[i] = noise.Data[i]*complex(float64(1+i/samples), 0) + (0.5-0.4i)*noise.Data[i-samples]
	}
	return noise
}

// gram returns the inner products of the coils, times factor. The coil axis comes first.
func gram(a *complexArray, factor float64) []complex128 {
	n := a.Shape[0]
	samples, products := len(a.Data)/n, make([]complex128, n*n)
	for p := range products {
		for i := range samples {
			products[p] += a.Data[p/n*samples+i] * cmplx.Conj(a.Data[p%n*samples+i]) * complex(factor, 0)
		}
	}
	return products
}

func energy(a *complexArray) float64 { return real(inner(a.Data, a.Data, len(a.Data), 1, 0)) }

func TestWhiteningLeavesEqualIndependentNoise(t *testing.T) {
	const n, samples = 7, 1500
	for _, scale := range []float64{1e-9, 1, 1e13} {
		noise := correlatedNoise(n, samples, scale)
		whiten, sigma, err := coils.Whitening(noise)
		if want := math.Sqrt(energy(noise) / (n * samples)); err != nil || math.Abs(sigma/want-1) > 1e-12 {
			t.Fatalf("noise level %g, want %g (%v)", sigma, want, err)
		}
		white, identity := must(whiten.Apply(noise)), make([]complex128, n*n)
		for i := range n {
			identity[i*n+i] = 1
		}
		wantClose(t, "covariance", gram(white, 1/(samples*sigma*sigma)), identity, 1e-10)

		other := must(reversedCoils(noise).Arrange(array.Sample, array.Coil))
		if whiten, _, err = coils.Whitening(other); err != nil {
			t.Fatal(err)
		}
		got := reversedCoils(must(must(whiten.Apply(other)).Arrange(array.Coil, array.Sample)))
		wantClose(t, "with the coils reversed and last", got.Data, white.Data, 1e-9*scale)
	}
}

func TestWhiteningDoesNotAmplifyADeadCoil(t *testing.T) {
	noise := correlatedNoise(4, 100, 1)
	clear(noise.Data[100:200])
	whiten, _, err := coils.Whitening(noise)
	if err != nil {
		t.Fatal(err)
	}
	lone := must(array.From([]complex128{0, 1, 0, 0}, []int{4}, array.Coil))
	wantClose(t, "the dead coil", must(whiten.Apply(lone)).Data, make([]complex128, 4), 1e-12)
}

func TestCompression(t *testing.T) {
	// Three sources of amplitude 10, 3 and 0.5 reach twelve coils through orthonormal vectors.
	const n, samples, sigma = 12, 4000, 0.5
	sources := must(array.New[complex128]([]int{3, samples}))
	addNoise(sources.Data, 1, 4)
	k := must(array.New[complex128]([]int{n, 2 * samples}, array.Coil, array.Sample)) // half is unmeasured
	for c := range n {
		row := k.Data[2*c*samples:][:samples]
		for s, amplitude := range []float64{10, 3, 0.5} {
			for i := range row {
				row[i] += sources.Data[s*samples+i] * cmplx.Rect(amplitude/math.Sqrt(n), 2*math.Pi*float64(c*(s+1))/n)
			}
		}
		addNoise(row, sigma, uint64(10+c))
	}
	for options, want := range map[coils.CompressionOptions]int{
		{Channels: 5}: 5, {Channels: 40}: n, {}: 8, {Energy: 0.85}: 1, {Energy: 1}: n,
		{Noise: sigma}: 2, {Noise: sigma, Energy: 0.999}: 3, {Noise: 1000}: 1,
	} {
		if got := must(coils.Compression(k, options)).Channels(); got != want {
			t.Errorf("%+v keeps %d channels, want %d", options, got, want)
		}
	}
	all := must(must(coils.Compression(k, coils.CompressionOptions{Channels: n})).Apply(k))
	if math.Abs(energy(all)/energy(k)-1) > 1e-12 {
		t.Errorf("keeping every channel changes the energy from %g to %g", energy(k), energy(all))
	}
	two := must(must(coils.Compression(k, coils.CompressionOptions{Channels: 2})).Apply(k))
	wantClose(t, "covariance", gram(two, 0.01/samples), []complex128{1, 0, 0, 0.09}, 0.03)
}

func TestMixingRefusesBadInput(t *testing.T) {
	good, nan := correlatedNoise(4, 100, 1), correlatedNoise(4, 100, 1)
	nan.Data[5] = cmplx.NaN()
	for name, bad := range map[string]*complexArray{"nil": nil, "NaN": nan, "zeros": correlatedNoise(4, 100, 0),
		"no coil axis": must(good.Take(array.Coil, 0))} {
		_, _, whitening := coils.Whitening(bad)
		if _, compression := coils.Compression(bad, coils.CompressionOptions{}); whitening == nil || compression == nil {
			t.Errorf("%s: errors %v and %v", name, whitening, compression)
		}
	}
	if _, _, err := coils.Whitening(correlatedNoise(4, 5, 1)); err == nil {
		t.Error("whitened four coils from five samples")
	}
	for _, o := range []coils.CompressionOptions{{Channels: -1}, {Energy: 2}, {Noise: math.NaN()}, {Channels: 2, Energy: 0.9}} {
		if _, err := coils.Compression(good, o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
	if _, err := must(coils.Compression(good, coils.CompressionOptions{})).Apply(correlatedNoise(5, 100, 1)); err == nil {
		t.Error("mixed five coils as four")
	}
}
