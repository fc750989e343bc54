package experiments

func autoSuccess(s Settings) study {
	return study{
		title: "auto against single penalties", setup: "DCT 64x1024 and Gaussian 64x256, no noise, default parameters",
		trials: bySize(s, 8, 40), axis: "nonzeros", points: steps(12, 24, 4),
		panels: bySparsity(
			family{rows: 64, columns: 1024, oversampling: 10}, family{rows: 64, columns: 1024, oversampling: 20},
			family{rows: 64, columns: 256}),
		methods: models("l1", "l1-l2", "l1-over-l2", "log", "capped-l1", "auto"), measures: []measure{success},
	}
}
