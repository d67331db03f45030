"""The most that an input may hold. Each limit is far above real use; docs/files.md lists them."""

MB = 10**6
YAML_BYTES, URDF_BYTES, CSV_BYTES, SIGNALS_BYTES = 4 * MB, 16 * MB, 4000 * MB, 2000 * MB
NESTING = 100
"""Levels of YAML or XML."""
YAML_VALUES = 50_000
"""Counting what aliases stand for."""
XML_ELEMENTS, LINKS, JOINTS = 500_000, 2000, 64
"""`JOINTS` counts those that are controlled."""
XACRO_SECONDS, XACRO_MEMORY = 5, 2000 * MB
"""The seconds are of the processor."""
CSV_LINE, CSV_COLUMNS = MB, 10_000
WAYPOINTS = 500_000
"""In a file of a user's own motion."""
SIMULATED_VALUES, RECORDED_VALUES = 20_000_000, 200_000_000
"""States times joints."""
PIECE_BYTES = 256 * MB
"""One chunk or message of a bag, once unpacked."""


def unpacked_bytes(packed: int) -> int:
    """The most that a file of this size may unpack to."""
    return 1000 * (MB + packed)
