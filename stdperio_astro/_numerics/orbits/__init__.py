"""From the peaks of a campaign to a system of planets: orbits, their significance and flags."""
