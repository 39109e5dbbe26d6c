"""`inspect`, and the line with which `fill` says the same."""

import json
import subprocess

from conftest import run

EXPORT = """Logger 7
Datum;Uhrzeit;Roof;Roof flag;Yard;Note
""" + "".join(
    f"13.03.2024;{hour}:00;{-999 if hour in (3, 9) else 10 + hour % 5},5;0;"
    f"{'' if 4 <= hour < 7 or hour == 11 else hour};\n".replace("-999,5", "-999")
    for hour in range(12)
)


def inspect(content, *flags):
    command = ["stdgmrf", "inspect", "-", "--format=json", *flags]
    done = subprocess.run(command, input=content, capture_output=True, text=True)
    return done.returncode, json.loads(done.stdout)


def test_it_gives_the_plan_with_its_evidence_and_what_the_file_holds():
    code, found = inspect(EXPORT, "--timezone=Europe/Berlin")
    assert code == 0 and (found["sensors"], found["step"]) == (["Roof", "Yard"], "1h")
    assert (found["first_time"], found["step_count"]) == ("2024-03-12T23:00:00Z", 12)
    (table,) = found["tables"]
    findings = {own["subject"]: (own["choice"], own["evidence"]) for own in table["findings"]}
    assert findings["order"] == ("day first", 'line 3 has "13.03.2024"')
    assert findings["zone"] == ("Europe/Berlin", "--timezone")
    assert (findings["title"][0], findings["delimiter"][0]) == ("line 1", '";"')
    roles = ["time", "time", "readings", "left out", "readings", "left out"]
    assert [own["role"] for own in table["columns"]] == roles
    assert table["columns"][3]["evidence"] == "it holds flags"
    yard = found["series"][1]
    assert (yard["count"], yard["missing_steps"], yard["longest_gap_steps"]) == (8, 4, 3)
    assert found["likely_codes"] == [{"value": -999, "count": 2}]
    assert inspect(EXPORT, "--missing=-999")[1]["likely_codes"] == []


def test_it_shows_what_it_can_of_a_file_that_fails():
    code, found = inspect(EXPORT + "13.03.2024;12:00;broken;0;1;\n")
    assert (code, found["fault_count"], found["sensors"]) == (3, 1, ["Roof", "Yard"])
    assert ':15: "broken"' in found["faults"][0]
    code, found = inspect("site,time,pm,rh\nA,2024-03-01,1,2\n")
    assert code == 1 and "--value-column" in found["error"]
    assert [own["role"] for own in found["tables"][0]["columns"]] == ["sensor", "time", "", ""]


def test_a_person_and_fill_are_told_the_same():
    shown = run("stdgmrf", "inspect", "-", input=EXPORT.replace("Yard", "Y\x1b[2Jard"))
    assert "\x1b" not in shown and max(map(len, shown.splitlines())) <= 80
    assert "12 of 1h" in shown and "--missing -999" in shown
    command = ["stdgmrf", "fill", "-", "--iterations=1"]
    said = subprocess.run(command, input=EXPORT, capture_output=True, text=True).stderr
    assert (
        'Read 2 sensors ("Roof", "Yard") in steps of 1h, from 2024-03-13T00:00:00Z to '
        '2024-03-13T11:00:00Z, with 16.7% missing; left out 2 columns ("Roof flag", "Note"); '
        "if -999 means no reading, give --missing -999.\n"
    ) in said
