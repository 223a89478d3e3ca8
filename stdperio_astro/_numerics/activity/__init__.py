"""One Gaussian process that a star's velocities and its activity indicators share."""
