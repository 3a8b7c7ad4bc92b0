"""Every service setting, declared once. Flags, environment variables and docs follow from here."""

from livemap.settings.base import Settings
from livemap.settings.kafka import KafkaSettings
from livemap.settings.messages import MessageSettings
from livemap.settings.mining import MiningSettings
from livemap.settings.service import ServiceSettings

__all__ = ["KafkaSettings", "MessageSettings", "MiningSettings", "ServiceSettings", "Settings"]
