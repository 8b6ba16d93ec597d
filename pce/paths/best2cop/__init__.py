"""BEST2COP's search (Luttringer et al., sections 3.3 and 3.4), as compiled kernels."""
