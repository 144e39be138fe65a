"""Models made by formula, so that the method's tests need no training."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

import sack
from sack.core.arrays import indices
from sack.model.bilinear.model import Features
from sack.model.coordinates import Coordinates
from sack.model.encoder import Encoder
from sack.model.history.model import HistoryModel, UsualPast, Weights
from sack.model.lifted.model import LiftedModel

DT = 0.1
A = np.block([[np.eye(2), DT * np.eye(2)], [np.zeros((2, 2)), np.eye(2)]])
B = np.vstack([DT**2 / 2 * np.eye(2), DT * np.eye(2)])


def puck():
    """A planar double integrator."""
    return sack.KoopmanModel.from_linear(A, B, DT)


def puck_controller(preset="sack_plus", **keywords):
    settings = {"horizon": 15, "state_weights": [10, 10, 1, 1], "input_weights": 0.1, "input_bounds": (-3, 3)}
    return sack.Controller(puck(), preset=preset, **(settings | keywords))


def drive(controller, x, goal, count, strength=1.0, reads=lambda x: x):
    """The puck's states and the statuses. `strength` multiplies its inputs, and `reads` is its sensor."""
    states, statuses = [np.array(x, dtype=float)], []
    for _ in range(count):
        step = controller.step(reads(states[-1]), goal)
        states.append(A @ states[-1] + B @ (strength * step.input))
        statuses.append(step.status)
    return np.array(states), statuses


def in_units(model, length, force):
    """A model from `from_linear`, for states and inputs that are these many times as large in number."""
    bilinear, nx, nu = model.bilinear, model.nx, model.nu
    scaled = replace(
        bilinear,
        features=bilinear.features._replace(scale=np.full(nx, length)),
        weights=length * bilinear.weights,
        reach=length * bilinear.reach,
    )
    coordinates = model.coordinates._replace(state_scale=np.full(nx, length), input_scale=np.full(nu, force))
    return replace(model, bilinear=scaled, coordinates=coordinates)


def network(rng, *sizes):
    return Encoder.pack([(rng.normal(size=(b, a)) / a**0.5, rng.normal(size=b)) for a, b in pairwise(sizes)])


def lifted_puck():
    """The puck with three features that feed back weakly, and with means and scales that are not 0 and 1."""
    rng, model = np.random.default_rng(0), puck()
    encoder, scale, input_scale = network(rng, 4, 6, 3), np.array([2.0, 1.5, 1.0, 0.8]), np.array([2.0, 3.0])
    operator = np.zeros((8, 10))
    operator[:4, :4], operator[:4, 8:] = A * scale / scale[:, None], B * input_scale / scale[:, None]
    operator[4, 4], operator[2:4, 5:8] = 1.0, 0.01 * rng.normal(size=(2, 3))
    operator[5:] = 0.9 * np.eye(10)[5:8] + 0.05 * rng.normal(size=(3, 10))
    coordinates = model.coordinates._replace(
        state_mean=np.array([0.3, -0.2, 0.0, 0.0]),
        state_scale=scale,
        input_mean=np.array([0.1, -0.2]),
        input_scale=input_scale,
    )
    return replace(
        model,
        lifted=LiftedModel(encoder, operator),
        coordinates=coordinates,
        residuals=0.002 * rng.normal(size=(50, 4)),
    )


def tangle(frame):
    """Five states, with every part of both models in use. With `frame`, states 3, 0 and 1 are a pose."""
    rng, nx, nu = np.random.default_rng(1), 5, 2
    model = sack.KoopmanModel.from_linear(np.eye(nx), np.ones((nx, nu)), DT)
    pose, angles, plain = (indices(i) for i in (((3, 0, 1), (1, 2), (4,)) if frame else ((), (2,), (0, 1, 3, 4))))
    first, second = network(rng, nx + 2 * len(angles), 6, 3), network(rng, len(plain) + 2, 6, 5, 3)
    mean, scale = 0.1 * rng.normal(size=nx), rng.uniform(0.5, 2, nx)
    mean[pose] = 0.0
    operator = np.eye(9, 11) + 0.05 * rng.normal(size=(9, 11))
    operator[nx] = np.eye(11)[nx]
    coordinates = Coordinates(mean, scale, rng.normal(size=nu), rng.uniform(0.5, 2, nu), angles, pose)
    bilinear = replace(
        model.bilinear,
        features=Features(
            plain, indices([2]), mean, scale, np.full(len(plain), -0.7), np.full(len(plain), 0.7), second
        ),
        error=np.full(nx, 1e-3),
        weights=0.05 * rng.normal(size=(1 + nu, nx, len(plain) + 6)),
        lags=0.2 * rng.normal(size=model.bilinear.lags.shape),
    )
    return replace(model, lifted=LiftedModel(first, operator), coordinates=coordinates, bilinear=bilinear)


def tangle_with_history(frame, history=4, dead_time=(2, 0)):
    """`tangle`, with a model with history in which every weight is in use."""
    rng, model = np.random.default_rng(3), tangle(frame)
    features, nx, nu = model.bilinear.features, model.nx, model.nu
    first = 1 + features.n_signals
    width, past = first + nu + history * (nu + nx), history * nx + (history + max(dead_time)) * nu
    used = HistoryModel(
        history=history,
        dead_time=indices(dead_time),
        features=features,
        step_scale=np.array([0.1, 0.2, 0.05, 0.1, 0.3]),
        weights=Weights(
            0.08 * rng.normal(size=(nx, width)), 0.4 * rng.normal(size=(3, 20)), 0.3 * rng.normal(size=(nx, 3))
        ),
        whitening=np.tril(rng.normal(size=(6, 6))),
        usual_past=UsualPast(np.zeros((past, first)), np.eye(past)),
        errors=np.full((6, nx), 0.1),
    )
    return replace(model, with_history=used)


def differences(function, point, step=1e-6):
    """Central differences, of shape (*output, point.size)."""
    moves = step * np.eye(point.size).reshape(-1, *point.shape)
    return np.stack([(function(point + move) - function(point - move)) / (2 * step) for move in moves], axis=-1)
