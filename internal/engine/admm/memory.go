package admm

// Memory estimates the bytes that a solver allocates. Of the problem's arrays it asks only
// whether Maps, Toeplitz, Plain and Coupling are nil; coils is the number of coils that Maps stands for.
func (p *Problem) Memory(settings Settings, coils int) int64 {
	layout := p.sweepLayout()
	field, volume := int64(layout.Len()), int64(layout.Z*layout.PlaneLen())
	frames, threads := int64(p.Frames), int64(max(settings.Threads, 1))
	// The image, its right-hand side and last step, the range split and the data.
	numbers := 5*field + p.seriesNumbers(coils)
	for _, t := range p.Terms {
		state, tilt, weights := t.lengths(layout)
		numbers += int64(state) + int64(tilt) + int64(weights)
	}
	// Tables, and the spectra of the convolvers.
	spectra := 2 * volume
	if p.Z == 1 {
		spectra *= threads
	}
	numbers += (1+2*frames)*volume + spectra
	if p.Maps != nil {
		numbers += 2*volume*int64(coils)*(int64(p.Sets)+3*frames) + spectra
	}
	if p.Plain != nil {
		numbers += 9 * field // with an image in double precision
	} else if p.Toeplitz != nil {
		numbers += 5*field + int64(p.padded().Count()/p.Count())*frames*volume + 4*spectra
	}
	_, buffers, spare := p.tileLengths()
	numbers += threads * int64(buffers+spare+layout.PlaneLen())
	return numbers * map[Precision]int64{Single: 4, Double: 8, Mixed: 12}[p.resolve(settings)]
}

// seriesNumbers counts the numbers that auxiliary unknowns, components, a subspace and maps by frame add.
func (p *Problem) seriesNumbers(coils int) int64 {
	layout := p.layout()
	field, volume, frames := int64(layout.Len()), int64(layout.Z*layout.PlaneLen()), int64(p.Frames)
	auxiliary, _ := p.auxiliary()
	numbers := 2*field*int64(auxiliary) + 2*volume*int64(coils*p.Sets*(p.mapFrames()-1))
	if p.usesComponents() {
		numbers += 2 * field
	}
	if p.LowRank != nil {
		// The gains have a row for each row of cells, and the moments an entry in double precision for each cell.
		entries := frames * int64(min(p.Frames, coupledComponents)+1) / 2
		numbers += field + entries*(2*volume/cellSide+4*volume/(cellSide*cellSide))
	}
	if p.Coupling != nil {
		if p.Toeplitz != nil {
			volume *= 4
		}
		numbers += volume * frames * (5*(frames+1) + 2*int64(coils))
	}
	return numbers
}

// MayNeedDouble reports whether a solver with these settings can end in double precision.
func (s Settings) MayNeedDouble() bool { return new(Problem).resolve(s) != Single }
