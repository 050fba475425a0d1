namespace LabelFs.Mounted.Tests;

/// <summary>Real programs work unchanged, for a public job and for one that has read a secret.</summary>
public sealed class OrdinaryToolTests : VolumeTest
{
    private const string Tree = """
        mkdir -p tree/deep; echo one > tree/file; chmod 640 tree/file; ln tree/file tree/deep/link; ln -s ../file tree/deep/symlink
        truncate -s 3M tree/sparse; setfattr -n user.note -v hello tree/file tree/deep; touch -d @1000000000 tree/file
        describe() (cd $1; find . ! -type d -printf '%p %y %m %n %s %l\n' | sort; stat -c %Y file; getfattr -d file deep; cat file)

        """;

    private const string SameTree = "; test \"$(describe tree)\" = \"$(describe copy)\"";

    private static readonly Dictionary<string, string> Scripts = new()
    {
        ["git"] = """
            export GIT_{AUTHOR,COMMITTER}_{NAME=Example,EMAIL=user@example.com}
            git init -q -b main repository; cd repository; echo one > a; git add a; git commit -qm one
            git checkout -qb side; echo two > b; git add b; git commit -qm two; git checkout -q main; test ! -e b
            git merge -q side; git gc -q; git fsck --strict; test -z "$(git status --porcelain)"
            git clone -q . ../clone; test "$(cat ../clone/b)" = two
            """,
        ["rsync"] = Tree + "rsync -aHX tree/ copy; echo more >> tree/file; rsync -aHX --delete tree/ copy" + SameTree,
        ["tar"] = Tree + "tar --xattrs -Scf tree.tar -C tree .; mkdir copy; tar --xattrs -pxf tree.tar -C copy" + SameTree,
        ["cp"] = Tree + "cp -a tree copy" + SameTree,
        ["sed"] = "echo old > file; sed -i s/old/new/ file; test $(cat file) = new",
        ["vim"] = "echo old > file; vim -u NONE -i NONE -es -c 'set swapfile writebackup' -c s/old/new/ -c wq file; test $(cat file) = new",
        ["sqlite3"] = """
            test $(sqlite3 db 'pragma journal_mode = wal; create table t(x)') = wal
            for writer in 1 2; do (for row in {1..20}; do echo "insert into t values ($row);"; done | sqlite3 -bail -cmd '.timeout 30000' db) & done
            wait; test $(sqlite3 db 'select count(*) from t') = 40; test $(sqlite3 db 'pragma integrity_check') = ok
            """,
        ["make"] = """
            echo 'int answer(void) { return 42; }' > answer.c; echo 'int answer(void); int main(void) { return answer() - 42; }' > main.c
            echo 'main: main.o answer.o' > Makefile; make -sj2; ./main; make -q
            """,
    };

    [Theory, BothModes("public"), BothModes("secret")]
    public void ToolsWorkAndWhatTheyWriteHasTheJobsLabel(bool passthrough, string label)
    {
        Mount(passthrough);
        Volume.AddFile("source", "x", label);
        High.Sh("cat source").Ok();

        Assert.All(Scripts, script => High.Sh($"mkdir {script.Key}; cd {script.Key}\n{script.Value}").Ok());

        var labels = High.Sh($"find * ! -type l -exec getfattr -n {Volume.LabelAttribute} {{}} + | grep ^user | sort -u").Ok();
        Assert.Equal($"{Volume.LabelAttribute}=\"{label}\"", labels);
    }

    [Theory, BothModes]
    public void ARaisedJobCopiesALowerTreeWithItsAttributes(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("mkdir -p tree/deep; echo one > tree/deep/file; setfattr -n user.note -v hello tree/deep/file").Ok();

        Raised.Sh("cp -a tree by-cp; rsync -aX tree/ by-rsync; mkdir by-tar; tar --xattrs -c -C tree . | tar --xattrs -x -C by-tar").Ok();

        Assert.All(["by-cp", "by-rsync", "by-tar"], copy =>
        {
            AssertLabel("secret", $"{copy}/deep/file");
            Assert.Equal("hello", Raised.Sys.GetAttribute($"{copy}/deep/file", "user.note").Ok());
        });
        Assert.Equal(["tree"], Low.Sys.List().Ok());
    }

    [Theory, BothModes]
    public void ARaisedJobGoesOnWorkingInALowerRepository(bool passthrough)
    {
        const string Commit = "git add .; git -c user.name=Example -c user.email=user@example.com commit -qm change";
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        High.Sh($"git init -q repository; cd repository; echo one > file; {Commit}").Ok();

        High.Sh($"cd repository; cat ../secret >> file; {Commit}; git fsck").Ok();

        Assert.Equal("2", High.Sh("git -C repository rev-list --count HEAD").Ok());
        AssertLabel("secret", "repository/file");
    }
}
