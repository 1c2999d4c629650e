from Testing.host.fixtures import scene, t1, temporary, toy  # noqa: F401
