import pytest
import rclpy


@pytest.fixture(scope="session", autouse=True)
def ros():
    with open("/proc/net/route") as routes:
        assert len(routes.readlines()) <= 1, "these tests must run where no network but loopback is up"
    rclpy.init()
    yield
    rclpy.try_shutdown()
