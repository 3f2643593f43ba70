"""Skips for what cannot run under an emulator. .ci/platforms/ names it in SURROGATE_EMULATOR."""

import os

import pytest

EMULATOR = os.environ.get("SURROGATE_EMULATOR")


def not_under(emulator, reason):
    return pytest.mark.skipif(emulator == EMULATOR, reason=reason)
