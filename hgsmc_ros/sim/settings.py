"""Another name for `hgsmc_ros.configuration.plant`, which programs may import."""

from hgsmc_ros.configuration.plant import (
    DisturbanceSettings,
    LinkSettings,
    PlantSettings,
    PulseTorque,
    RandomTorque,
    SensorSettings,
    SineTorque,
    StepTorque,
)

__all__ = [
    "DisturbanceSettings",
    "LinkSettings",
    "PlantSettings",
    "PulseTorque",
    "RandomTorque",
    "SensorSettings",
    "SineTorque",
    "StepTorque",
]
