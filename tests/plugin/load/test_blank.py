from pyomo.opt import Solution, SolverResults

from pyomo_surrogate.plugin.load.blank import blank_results


def written(results, capsys):
    results.write(schema=True)
    return capsys.readouterr().out


def test_blank_results_are_pyomos_own_and_share_nothing(capsys):
    used = blank_results()
    used.problem.name, used.problem.own_entry = "first", 1
    used.solver.statistics.black_box.number_of_iterations = 3
    used.solver.add()
    used.solution.insert(Solution())
    used.add("own_section", Solution(), True, "More")

    expected = SolverResults()
    expected.problem.add()
    expected.solver.add()
    found = blank_results()
    assert vars(found) == vars(expected)
    assert (repr(found), len(found.solution)) == (repr(expected), 0)
    assert written(found, capsys) == written(expected, capsys)
