module github.com/mrirecon/mrirecon/bench

go 1.26.0

require (
	github.com/mjibson/go-dsp v0.0.0-20180508042940-11479a337f12
	github.com/mrirecon/mrirecon v0.0.0
	gonum.org/v1/gonum v0.17.0
)

require (
	github.com/klauspost/compress v1.21.0 // indirect
	golang.org/x/image v0.49.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
	golang.org/x/sys v0.51.0 // indirect
	golang.org/x/text v0.45.0 // indirect
)

replace github.com/mrirecon/mrirecon => ..
