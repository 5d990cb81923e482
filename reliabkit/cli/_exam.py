"""The ``exam`` subcommand."""

import argparse
import re

from reliabkit.cli._labs import add_folder_and_secret, open_secret, require_extra

_ADVICE = {
    "paper": "Print each paper-*.html from a browser. Keep scheme.html private.",
    "quiz": "Import quiz-qti.zip into Canvas, or quiz.gift into Moodle. Both hold the answers.",
}


def add_command(commands: argparse._SubParsersAction) -> None:
    """Describe the subcommand to the parser."""
    exam = commands.add_parser("exam", help="set a paper or a quiz", allow_abbrev=False)
    steps = exam.add_subparsers(required=True, title="steps")
    steps.add_parser("list", help="list the bank's questions").set_defaults(run=_list)
    for kind, what in ("paper", "printable papers"), ("quiz", "a quiz for a learning platform"):
        step = steps.add_parser(kind, help=f"make {what}, with a scheme", allow_abbrev=False)
        add_folder_and_secret(step)
        step.add_argument("--weeks", default="1-12", help="such as 1-4,6 (default: all)")
        step.add_argument("--questions", metavar="N", type=int, help="how many (default: 6)")
        step.add_argument("--pick", metavar="NAMES", help="just these, with commas between them")
        step.add_argument("--variants", metavar="N", type=int, default=4, help="(default: 4)")
        step.add_argument("--title", help="printed at the top; a new title gives new numbers")
        step.set_defaults(run=_set, kind=kind)


def _list(arguments: argparse.Namespace) -> str:
    require_extra("jinja2", "markdown")
    from reliabkit.book.labs.exams import bank

    return "\n".join("week {week:<2}  goal {goal}  {name:<24}{title}".format(**q) for q in bank())


def _set(arguments: argparse.Namespace) -> str:
    require_extra("jinja2", "markdown", "text2qti")
    from reliabkit.book.labs.exams import bank, choose, write_exam
    from reliabkit.book.labs.secret import generator

    if not re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", weeks := arguments.weeks.replace(" ", "")):
        raise ValueError("--weeks takes numbers and ranges, such as 1-4,6.")
    spans = [[int(end) for end in span.split("-")] for span in weeks.split(",")]
    pool = [q for q in bank() if any(span[0] <= q["week"] <= span[-1] for span in spans)]
    if picked := (arguments.pick or "").replace(",", " ").split():
        pool = [question for question in pool if question["name"] in picked]
    if unknown := sorted(set(picked) - {question["name"] for question in pool}):
        raise ValueError(f"weeks {weeks} have no question {unknown[0]!r}; see 'exam list'.")
    count = len(pool[: len(picked) or 6]) if arguments.questions is None else arguments.questions
    if not 1 <= count <= len(pool):
        raise ValueError(f"weeks {weeks} offer {len(pool)} questions, and you ask for {count}.")
    if not 1 <= arguments.variants <= 26:
        raise ValueError("--variants takes a number from 1 to 26.")
    kind, (secret, about_secret) = arguments.kind, open_secret(arguments)
    title = arguments.title or f"Reliability of Process Plants, {kind} on weeks {weeks}"
    chosen = choose(pool, count, generator(secret, kind, title))
    write_exam(arguments.folder, kind, title, chosen, arguments.variants, secret)
    names = ", ".join(question["name"] for question in chosen)
    return f"{about_secret}\nWrote {arguments.folder}, with the questions {names}.\n{_ADVICE[kind]}"
