// Package bytesize reads and writes amounts of memory. Units are powers of 1024, as in Slurm.
package bytesize

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

const prefixes = "KMGT"

// Parse reads a size such as 512M or 1.5GiB.
func Parse(text string) (int64, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "B"), "I")
	scale := 1.0
	if n := len(number); n > 0 {
		if power := strings.IndexByte(prefixes, number[n-1]); power >= 0 {
			number, scale = number[:n-1], math.Pow(1024, float64(power+1))
		}
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if bytes := x * scale; err == nil && bytes >= 1 && bytes < math.MaxInt64 {
		return int64(math.Ceil(bytes)), nil
	}
	return 0, errors.New("it must be a size such as 500M or 4G")
}

// Format writes a size as in 1.5GiB. It rounds up, so that the text is enough as a bound.
func Format(bytes int64) string {
	x, unit := float64(bytes), "B"
	for i := 0; x >= 1024 && i < len(prefixes); i++ {
		x, unit = x/1024, prefixes[i:i+1]+"iB"
	}
	return strconv.FormatFloat(math.Ceil(x*10)/10, 'f', -1, 64) + unit
}
