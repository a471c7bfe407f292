import ast
import re

from meritcast.common.code import PACKAGE, without_comments


def test_every_module_means_the_same_without_its_comments():
    def meaning(source):
        """Strings may lose their blank lines, and docstrings anything."""
        tree = ast.parse(source)
        for node in ast.walk(tree):
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                node.value.value = ""
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                node.value = re.sub("\n+", "\n", node.value)
        return ast.dump(tree)

    for file in PACKAGE.rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        assert meaning(without_comments(source)) == meaning(source), file


def test_a_changed_comment_is_no_changed_code():
    assert without_comments("# A.\n\nx = 1  # B.\n#\n") == without_comments("x = 1\n") == "x = 1\n"
    assert without_comments("x = 2\n") != without_comments("x = 1\n")
