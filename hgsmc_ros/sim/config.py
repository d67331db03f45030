"""Another name for `hgsmc_ros.configuration.roles`, which programs may import."""

from hgsmc_ros.configuration.roles import (
    CONTROLLER,
    PLANT,
    SECTIONS,
    concerning,
    for_helper,
    given_to,
    given_to_controller,
    is_shared,
    read_config,
    read_roles,
    typed_entries,
)

__all__ = [
    "CONTROLLER",
    "PLANT",
    "SECTIONS",
    "concerning",
    "for_helper",
    "given_to",
    "given_to_controller",
    "is_shared",
    "read_config",
    "read_roles",
    "typed_entries",
]
