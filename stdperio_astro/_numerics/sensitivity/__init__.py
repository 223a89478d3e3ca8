"""What a search with training series can detect: probabilities and amplitudes."""
