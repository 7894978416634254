import grimp

from tbua.symbolic.algebra.graphs import strong_components


def test_no_files_import_each_other_in_a_circle():
    imports = grimp.build_graph("tbua", cache_dir=None)
    graph = {module: imports.find_modules_directly_imported_by(module) for module in imports.modules}
    assert len(graph) > 100
    assert [circle for circle in strong_components(graph) if len(circle) > 1] == []
