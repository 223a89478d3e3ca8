"""The search of a campaign against a noise covariance that is fitted to it."""
