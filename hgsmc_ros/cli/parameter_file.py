"""Another name for `hgsmc_ros.configuration.parameter_file`."""

from hgsmc_ros.configuration.parameter_file import parameter_file

__all__ = ["parameter_file"]
