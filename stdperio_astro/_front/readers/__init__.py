"""What the columns of a file mean: the times, values and conditions of observations or training."""

from .edits import edited
from .joined_files import Campaign, open_survey, read_campaign
from .observed_file import Description, Observations, read_observations
from .table import read_timeseries
from .training import Training, read_training

__all__ = [
    "Campaign",
    "Description",
    "Observations",
    "Training",
    "edited",
    "open_survey",
    "read_campaign",
    "read_observations",
    "read_timeseries",
    "read_training",
]
