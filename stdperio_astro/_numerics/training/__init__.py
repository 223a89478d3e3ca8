"""From stored training series to the denominator of the standardized periodogram."""
