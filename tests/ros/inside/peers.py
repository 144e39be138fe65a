"""The product's processes, and a real ROS node from which the tests talk to them.

A wait ends as soon as its condition holds. Its limit is only there to fail rather than hang.
"""

import subprocess
import sys
import time
from contextlib import contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import SetBool

LIMIT = 240.0  # s, in which a node may have to compile its kernels on a busy machine
SACK = [sys.executable, "-m", "sack.cli.runtime"]
STARTED = []


def ros_args(*remappings, **parameters):
    pairs = [("-r", each) for each in remappings] + [("-p", f"{name}:={value}") for name, value in parameters.items()]
    return ["--ros-args", *(word for pair in pairs for word in pair)]


@contextmanager
def running(command, *remappings, file=None, **parameters):
    arguments = [*ros_args(*remappings, **parameters), *(["--params-file", file] if file else [])]
    with subprocess.Popen([*SACK, command, *arguments]) as process:
        STARTED.append(process)
        try:
            yield process
        finally:
            process.kill()


class Peer:
    def __init__(self, namespace=""):
        self.node = rclpy.create_node("peer", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.reports = self.listen(DiagnosticArray, "diagnostics")

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, 100)
        return heard

    @property
    def summary(self):
        return self.reports[-1].status[0].message if self.reports else ""

    @property
    def values(self):
        return {each.key: each.value for each in self.reports[-1].status[0].values}

    def spin(self, seconds, until=lambda: False):
        end = time.monotonic() + seconds
        while not until() and time.monotonic() < end:
            self.executor.spin_once(timeout_sec=0.01)
        return until()

    def wait(self, until, meanwhile=lambda: None):
        end = time.monotonic() + LIMIT
        while not self.spin(0.01, until):
            assert time.monotonic() < end, f"the node is {self.summary}"
            assert not [each.args for each in STARTED if (each.poll() or 0) > 0], "a process has failed"
            meanwhile()

    def call(self, kind, name, **fields):
        """A request or an answer may be lost just after discovery, so it asks again."""
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        answers = [client.call_async(kind.Request(**fields))]
        self.wait(
            lambda: any(answer.done() for answer in answers),
            lambda: self.spin(3, answers[-1].done) or answers.append(client.call_async(kind.Request(**fields))),
        )
        self.node.destroy_client(client)
        return next(answer.result() for answer in answers if answer.done())

    def enable(self, enabled=True):
        return self.call(SetBool, "enable", data=enabled)

    def send_goal(self, topic, message):
        self.wait(lambda: self.reports)
        publisher, before = self.node.create_publisher(type(message), topic, 1), self.values["goals"]
        self.wait(publisher.get_subscription_count)

        def taken():
            return self.values["goals"] != before

        self.wait(taken, lambda: (publisher.publish(message), self.spin(2, taken)))
        self.node.destroy_publisher(publisher)
