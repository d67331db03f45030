"""Writing a rosbag2 MCAP bag with rosbags."""

from pathlib import Path

from rosbags import interfaces as ros
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, get_typestore


class McapWriter:
    """A new bag that holds the definitions of its messages."""

    def __init__(self, folder: Path) -> None:
        try:
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer.open()
        except WriterError as error:
            raise OSError(error) from None
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, ros.Connection] = {}

    def close(self) -> None:
        """Write the index and metadata.yaml."""
        self._writer.close()

    def add_topic(self, topic: str, message_type: str, *, latched: bool) -> None:
        """Declare a topic."""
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
