import base64

from jupyter_client.manager import start_new_kernel


def test_cells_in_a_real_kernel(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager, client = start_new_kernel(startup_timeout=120)

    def cell(code):
        shown = []
        client.execute_interactive(code, output_hook=shown.append, timeout=120, stop_on_error=False)
        return {message["msg_type"]: message["content"] for message in shown}

    try:
        cell("%load_ext pystatml\nimport pandas\nd = pandas.DataFrame({'x': [1, 2, 6]})\nk = 0")
        shown = cell("%%stata -d d -o out -r r\nglobal k 2\ngen y = $k*x\nscatter y x\nsum y")
        assert base64.b64decode(shown["display_data"]["data"]["image/png"])[1:4] == b"PNG"
        assert cell("print(list(out.y), r['mean'])")["stream"]["text"] == "[2.0, 4.0, 12.0] 6.0\n"
        assert cell("%stata display $k")["stream"]["text"] == "2\n"
        failed = cell("%%stata -q\ndisplay 7\nsummarize z")
        assert failed["stream"]["text"] == "7\n"
        assert failed["error"]["traceback"][0] == "variable z not found"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
