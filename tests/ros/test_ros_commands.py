import re
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sack
from sack.cli.main import app
from sack.ros.commands import run_command
from sack.ros.settings import NodeSettings, RecordSettings
from sack.ros.sim.settings import SimSettings

KINDS = {"node": NodeSettings, "record": RecordSettings, "sim": SimSettings}


@pytest.mark.parametrize("command", KINDS)
def test_the_help_and_the_manual_list_every_parameter(command):
    result = CliRunner().invoke(app, [command, "--help"])
    manual = set(re.findall(r"`(\w+)`", (Path(__file__).parents[2] / "docs" / "ros.md").read_text("utf-8")))
    assert result.exit_code == 0
    assert [
        name for name in KINDS[command].model_fields if f"  {name} " not in result.output or name not in manual
    ] == []


def test_without_ros_the_refusal_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "geometry_msgs.msg", None)
    monkeypatch.delitem(sys.modules, "sack.ros.node", raising=False)
    with pytest.raises(sack.SackError, match="scripts/bootstrap --ros"):
        run_command("node", [])


def test_a_parameter_outside_ros_args_is_refused():
    with pytest.raises(sack.SackError, match="sack node --ros-args -p model:=robot"):
        run_command("node", ["-p", "model:=robot.npz"])
