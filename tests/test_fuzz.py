"""Whatever is typed, the result is success or a Stata error. PYSTATML_FUZZ sets the rounds."""

import os
import random
import re

import numpy as np
import pytest

from pystatml import StataError
from pystatml.commands.help import Entry
from pystatml.commands.table import COMMANDS
from pystatml.errors import INTERNAL_ERROR

ROUNDS = int(os.environ.get("PYSTATML_FUZZ", "10"))
# Commands that may reach files or the network, or wait, are left out.
REACHES_OUT = re.compile(r"using|file|folder|saving|sleep|while")
TYPED = [
    command
    for command in COMMANDS
    if not command.package.endswith("files") and not REACHES_OUT.search(Entry.of(command).syntax)
]
COMMAND_WORDS = r"""
    x y g s A b none _all _n _N _cons x* x-s i.g c.x#i.g L.x e(b) r(N) if in 1/2 [fw=g]
    0 1 2 -1 .5 . .a 1e300 1e999 ² é %9.2f %s %td double str3 = == + * / \ # | & !
    ( ) [ ] , , : () { } " "a" "" `" "' ` ' $ `a' $a
"""
MACRO_WORDS = r"""
    ` ` ' ' $ ${ } \ " `" "' = : ++ -- * a a x s A 0 1 ² ( ) [ ] , macval( c( r( _dta
    word count of list uniq in posof | piece subinstr local label char type display _col %5s
    colnames colnumb all scalars permname tsnorm length constraint /* */ // /// ; {hline
"""
PIECES = COMMAND_WORDS.split()
MACRO_PIECES = [*MACRO_WORDS.split(), "\n", "#d ;", "\0"]
# Forms that the examples in `help` do not show.
STATEMENTS = r"""
    matrix A [ 1 , 2 ] = b * A ; matrix input B = ( 1 2 \ 3 4 ) ; matrix rename A B , replace
    matrix colnames b = x _cons ; matrix coleq A = a b ; matrix list A , format( %9.2f ) nohalf
    matlist A , twidth( 5 ) border( top ) ; matrix accum B = x i.g [fw=g] , deviations means( M )
    matrix vecaccum B = y x if g ; matrix svd U w V = A ; matrix symeigen X v = A
    matrix score double z = b , forcezero missval( 0 ) ; svmat A , names( col )
    ereturn post b , obs( 2 ) esample( y ) ; mkmat x y , rownames( s ) roweq( g ) matrix( B )
    syntax varlist ( min = 1 fv ) [ if ] [ fw ] [ , a( numlist > 0 ) B( real 1 ) * ]
    gettoken p q : 0 , parse( "," ) match( m ) bind ; confirm new variable z1 - z3
    local b : label (g) 1 2 ; local b : subinstr local a "x" "y" , all count( local n )
    local b : piece 1 2 of "a b" ; local b : list posof "x" in a ; local b : colnumb A c1
    display _dup( 2 ) %9.2f x [ 2 ] _col( 9 ) "{hline 2}" ; set level 90 ; macro shift 1
    generate z = cond( x > 1 , x [ _n - 1 ] , sum( y ) ) if s != "a" in 1/3
"""
SETUP = """
    set maxiter 3
    set trace off
    matrix A = (2, 1 \\ 1, 2)
    matrix b = (1, 2)
    local a x y
    local 0 x, a(1)
"""


def defect(stata, text):
    """What went wrong inside, if anything did."""
    stata.load(
        x=[0.5, 2, np.nan, 1, 3, 4], y=[0, 1, 1, 0, 0, 1], g=[1, 1, 2, 2, 3, 3], s=list("abc de")
    )
    stata.run(SETUP)
    try:
        stata.run(text)
    except StataError as error:
        return f"{text!r}: {error.message}" if error.rc == INTERNAL_ERROR else None
    return None


def mutated(words, vocabulary, chance):
    words = list(words)
    for _ in range(chance.randint(0, 3)):
        place = chance.randint(0, len(words))
        words[place : place + chance.randint(0, 1)] = chance.choices(
            vocabulary, k=chance.randint(0, 2)
        )
    return " ".join(words)


def arguments_for(command, chance):
    """Near misses of the command's example, and draws from the words of its syntax."""
    entry = Entry.of(command)
    keywords = re.findall(r"[a-z_]{3,}", entry.syntax)
    options = [f"{name}({chance.choice(PIECES)})" for name in re.findall(r"(\w+)\(", entry.syntax)]
    examples = entry.example.splitlines()
    starts = [
        next((line.split()[1:] for line in examples if line.split()[0] == command.name), []),
        chance.choices(keywords + PIECES[:6], k=chance.randint(0, 3)),
        [
            *chance.choices("yxgsA", k=chance.randint(0, 3)),
            ",",
            *chance.choices(keywords + options + [""], k=2),
        ],
    ]
    return mutated(chance.choice(starts), PIECES + keywords, chance)


@pytest.mark.parametrize("command", TYPED, ids=lambda command: command.name)
def test_commands(stata, command):
    chance = random.Random(command.name)
    prefixes = ["", "", "", "", "bysort g: ", "keep if 0\n"]
    texts = (
        f"{chance.choice(prefixes)}{command.name} {arguments_for(command, chance)}"
        for _ in range(ROUNDS)
    )
    assert [found for text in texts if (found := defect(stata, text))] == []


def test_subcommands(stata):
    chance = random.Random(0)
    forms = [form.split() for form in re.split("[;\n]", STATEMENTS.strip())]
    texts = (mutated(words, PIECES, chance) for words in forms * ROUNDS)
    assert [found for text in texts if (found := defect(stata, text))] == []


@pytest.mark.parametrize("start", ["local b ", "local b : ", "display ", "display `", "syntax "])
def test_macros(stata, start):
    chance = random.Random(start)
    texts = (
        start + chance.choice(["", " "]).join(chance.choices(MACRO_PIECES, k=chance.randint(1, 7)))
        for _ in range(20 * ROUNDS)
    )
    assert [found for text in texts if (found := defect(stata, text))] == []
