"""Writing a standard rosbag2 MCAP bag."""

from pathlib import Path

from rosbags import interfaces as ros
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_typestore

from hgsmc_ros.errors import InputError


class BagWriter:
    """A context that makes a new bag, and leaves it whole however the context ends."""

    def __init__(self, folder: Path) -> None:
        try:
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
        except (WriterError, OSError) as error:
            raise InputError(f"cannot record to {folder}: {error}") from None
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, ros.Connection] = {}

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def add_topic(self, topic: str, message_type: str, *, latched: bool = False) -> None:
        """Declare a topic. `ros2 bag play` will offer it reliably, and `latched` if asked."""
        never = ros.QosTime(0, 0)
        durability = ros.QosDurability.TRANSIENT_LOCAL if latched else ros.QosDurability.VOLATILE
        offered = ros.Qos(
            history=ros.QosHistory.KEEP_LAST,
            depth=10,
            reliability=ros.QosReliability.RELIABLE,
            durability=durability,
            deadline=never,
            lifespan=never,
            liveliness=ros.QosLiveliness.AUTOMATIC,
            liveliness_lease_duration=never,
            avoid_ros_namespace_conventions=False,
        )
        self._connections[topic] = self._writer.add_connection(
            topic, message_type, typestore=self._types, offered_qos_profiles=[offered]
        )

    def write(self, topic: str, received: int, data: bytes) -> None:
        """Add a serialized message that arrived at `received`, ns."""
        self._writer.write(self._connections[topic], received, data)
