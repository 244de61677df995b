"""The kernels of `grasp-ils`, chapter 4 of the thesis."""
