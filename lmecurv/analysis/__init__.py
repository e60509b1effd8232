"""The frame loop: averaging, curvature, rigidity and spectra, in blocks of frames."""
