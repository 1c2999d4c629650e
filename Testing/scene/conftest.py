from Testing.host.fixtures import in_this_process, scene, t1, temporary, toy  # noqa: F401
