"""What is known of the noise beforehand: training series, and their way to the observed times."""
