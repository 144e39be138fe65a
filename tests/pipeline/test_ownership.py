"""Stamps, and which files the pipeline takes for its own."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from sack import SackError
from sack.config.resolved import load_config
from sack.experiments.stamps import Stamp, checksum, label_of, read_stamp, stamp_file, write_stamp
from sack.pipeline.ownership import delete_if_ours, objection_to_replacing
from sack.pipeline.stages import reference

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(name, text="rows\n", quick=False):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if text:
        path.write_text(text)
    write_stamp(path, Stamp(label=str(name), sha256=checksum(path), reading="reference", quick=quick, jobs={}))
    return path


def test_a_checksum_is_sha_256_whatever_the_line_ends():
    Path("a.csv").write_bytes(b"abc")
    assert checksum(Path("a.csv")).startswith("ba7816bf8f01cfea")  # from FIPS 180-2
    for name, end in (("unix", b"\n"), ("windows", b"\r\n")):
        Path(f"{name}.csv").write_bytes((b"x" * (2**20 - 1) + end) * 3)
        Path(f"{name}.npz").write_bytes(end)
    assert checksum(Path("unix.csv")) == checksum(Path("windows.csv"))
    assert checksum(Path("unix.npz")) != checksum(Path("windows.npz"))


def test_a_stamp_of_format_1_opens_and_a_newer_one_is_refused():
    Path("stamps").mkdir()
    shutil.copy(FIXTURES / "stamp_v1.json", "stamps/arm.npz.json")
    assert len(read_stamp(Path("arm.npz")).jobs["results/models/arm.npz"].inputs) == 2
    Path("stamps/arm.npz.json").write_text('{"format": 2}')
    with pytest.raises(SackError, match="newer release"):
        read_stamp(Path("arm.npz"))


def test_a_label_is_the_same_wherever_the_folders_are():
    config = load_config(overrides=["results=/scratch/run", "figures=/scratch/run/plots"])
    labels = [label_of(config, Path(name)) for name in ("/scratch/run/a.csv", "/scratch/run/plots/b.png", "c.csv")]
    assert labels == ["results/a.csv", "figures/b.png", None]


def test_only_an_unchanged_result_may_be_replaced():
    path = made("results/claims.csv")
    assert objection_to_replacing(path) == ""
    assert "full run" in objection_to_replacing(path, quick=True)
    path.write_text("my notes")
    assert "has been changed" in objection_to_replacing(path)
    delete_if_ours(path)
    stamp_file(path).unlink()
    assert "was not made by the pipeline" in objection_to_replacing(path)


def test_a_folder_is_no_longer_ours_once_a_user_puts_a_file_in_it():
    Path("data/bags").mkdir(parents=True)
    folder = made("data/bags", text="")
    (folder / ".snakemake_timestamp").touch()
    assert objection_to_replacing(folder) == ""
    (folder / "drive.csv").touch()
    assert "has been changed" in objection_to_replacing(folder)


def test_results_from_before_stamps_are_known_and_a_users_files_in_their_place_are_not():
    old, new, bags = Path("old.log"), Path("new.log"), Path("turtlebot_deployment")
    old.write_text("data took 1.5 s\n")
    new.write_text("Done in 1.5 s.\n")
    (bags / "ring").mkdir(parents=True)
    (bags / "ring" / "ring.db3").touch()
    np.savez("mine.npz", q=[1])
    Path("fig01.png").write_text("a picture")
    for path in (FIXTURES / "training_data_v1.npz", FIXTURES / "model_v3.npz", Path("fig01.png"), bags):
        assert not objection_to_replacing(path, old) and objection_to_replacing(path, new)
    assert not objection_to_replacing(FIXTURES / "runs_v2.npz") + objection_to_replacing(FIXTURES / "metrics_sse.csv")
    (bags / "drive.csv").touch()
    assert objection_to_replacing(Path("mine.npz"), old) and objection_to_replacing(bags, old)


def test_the_reference_takes_results_with_their_stamps_and_keeps_a_users_files():
    with pytest.raises(SackError, match="quick"):
        reference.run(load_config(quick=True), [])
    results = [made("results/metrics.csv"), made("figures/fig01.png")]
    for name in ("figures/reference/gone.png", "results/reference/departures.csv"):
        made(name)
    Path("figures/reference/mine.png").touch()
    reference.run(load_config(), results)
    assert {path.name for path in Path().glob("*/reference/*.*")} == {
        "metrics.csv",
        "departures.csv",
        "fig01.png",
        "mine.png",
    }
    assert read_stamp(Path("results/reference/metrics.csv")) == read_stamp(results[0])
    reference.run(load_config(overrides=["reading=literal"]), [made("results/literal/claims.csv")])
    assert Path("results/reference/literal/claims.csv").is_file()
    Path("results/reference/metrics.csv").write_text("my notes")
    with pytest.raises(SackError, match="has been changed"):
        reference.run(load_config(), results)
