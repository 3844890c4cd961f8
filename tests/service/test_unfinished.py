import json

from pivr.service.unfinished import UnfinishedTrial, explain_unfinished_trial


def test_every_arena_of_a_killed_run_is_told_the_cause(tmp_path, monkeypatch):
    texts = ['{"Outcome": "running"}', "{", '{"Outcome": "finished"}', '{"Outcome": "running"}']
    files = [tmp_path / f"arena-{number}/experiment_settings.json" for number in (1, 2, 3, 4)]
    for file, text in zip(files, texts, strict=True):
        file.parent.mkdir()
        file.write_text(text)
    UnfinishedTrial().note(tmp_path)
    monkeypatch.setenv("SERVICE_RESULT", "watchdog")

    assert explain_unfinished_trial() == tmp_path
    for file in (files[0], files[3]):
        settings = json.loads(file.read_text())
        assert settings["Outcome"] == "failed"
        assert "watchdog" in settings["Outcome reason"]
    assert [file.read_text() for file in files[1:3]] == texts[1:3]
    assert explain_unfinished_trial() is None
