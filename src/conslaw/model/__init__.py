"""PDEs and schemes as data, the catalogue of both, and the proof of a scheme's laws."""
