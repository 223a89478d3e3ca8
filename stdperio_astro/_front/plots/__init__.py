"""The plots behind `stdperio_astro.plot`. Matplotlib is imported only when one is drawn."""
