network: object
fourier: object
support_vectors: object
MAX_UNITS: int
MAX_HARMONIC: int
