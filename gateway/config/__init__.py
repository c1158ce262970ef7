"""The config file: its schema, and the one loader that every command shares."""

from gateway.config.block import BlockConfig, ModesConfig
from gateway.config.http import HttpConfig
from gateway.config.loader import load_config
from gateway.config.loop import LimitsConfig, LoopConfig, StepTestConfig
from gateway.config.problems import ConfigError, Problem
from gateway.config.schema import Config
from gateway.config.server import ServerConfig
from gateway.config.tags import TagsConfig
from gateway.config.tuning import TuningConfig

__all__ = [
    "BlockConfig",
    "Config",
    "ConfigError",
    "HttpConfig",
    "LimitsConfig",
    "LoopConfig",
    "ModesConfig",
    "Problem",
    "ServerConfig",
    "StepTestConfig",
    "TagsConfig",
    "TuningConfig",
    "load_config",
]
