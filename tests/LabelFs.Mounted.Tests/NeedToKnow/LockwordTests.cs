namespace LabelFs.Mounted.Tests;

public class LockwordTests
{
    private const string Word = "open sesame";

    [Theory, BothModes, Covers("unlock", "lock")]
    public void EveryUseNeedsAGrantEvenForTheOwnerAndRoot(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner();
        owner.Sys.Link("f", "twin").Ok();
        owner.Sys.WriteFile("other", "").Ok();
        owner.WithWord(Word, "lockword set f").Ok();
        foreach (var (actor, name) in new[] { (owner.Sys, "f"), (owner.Sys, "twin"), (volume.Root.Sys, "f") })
        {
            Assert.All(
                [
                    actor.Open(name), actor.Open(name, "WRONLY|CREAT|TRUNC"), actor.Truncate(name, 0), actor.Link(name, "new"), actor.Rename(name, "new"),
                    actor.Rename("other", name), actor.Rename("other", name, flags: 2), actor.Unlink(name),
                ],
                (Reply reply) => reply.Fails(Errno.ENOKEY));
            actor.Stat(name).Ok();
        }

        owner.WithWord("wrong", "unlock f").Fails(3, "wrong lockword");
        owner.WithWord(Word, "unlock f").Ok();
        Assert.Equal("data", owner.Sh("ln f new; mv new newer; cat newer").Ok());
        volume.Root.Labelfs("lock", "f").Ok();
        volume.Root.Sys.ReadFile("newer").Fails(Errno.ENOKEY);
        owner.Sys.Unlink("twin").Ok();
        owner.Labelfs("lock", "newer").Ok();
        owner.Sys.ReadFile("f").Fails(Errno.ENOKEY);
    }

    [Fact]
    public void AGrantEndsWithItsTimeItsJobAndItsLockword()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddOwner(), guest = volume.AddUser();
        owner.WithWord(Word, "lockword set f").Ok();
        void EndsBy(Action end)
        {
            guest.WithWord(Word, "unlock f --for 1h; cat f").Ok();
            end();
            guest.Sys.ReadFile("f").Fails(Errno.ENOKEY);
        }

        EndsBy(() =>
        {
            guest.WithWord(Word, "unlock f --for 1s").Ok();
            TestHost.Eventually(() => !guest.Sys.ReadFile("f").Succeeded, "the grant has ended");
        });
        EndsBy(() => volume.Root.Labelfs("job", "reset", guest.Name).Ok());
        EndsBy(() => owner.Sh("labelfs unlock f; labelfs lockword set f", $"{Word}\n{Word}\n").Ok());
        EndsBy(volume.Remount);
    }

    [Fact, Covers("lockword set", "lockword clear")]
    public void TheOwnerNeedsTheWordToChangeItAndAnAdministratorCanOnlyClearIt()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddOwner(), guest = volume.AddUser();
        guest.WithWord(Word, "lockword set f").Fails(3, "only the owner");
        owner.WithWord("", "lockword set f").Fails(2, "empty");
        owner.WithWord(new string('x', 5000), "lockword set f").Fails(2, "longer");
        owner.Sh("mkdir d; labelfs lockword set d", Word).Fails(2, "regular files");
        owner.Labelfs("lockword", "set", "f", Word).Fails(2);
        owner.WithWord(Word, "lockword set f").Ok();

        guest.WithWord(Word, "unlock f; labelfs lockword clear f").Fails(3, "only the owner");
        owner.WithWord("new", "lockword set f").Fails(3, "unlock");
        volume.Root.WithWord("new", "lockword set f").Fails(3, "unlock");
        owner.WithWord("wrong", "lockword clear f").Fails(3, "wrong lockword");
        owner.WithWord(Word, "lockword clear f; cat f").Ok();

        owner.WithWord(Word, "lockword set f").Ok();
        volume.Root.Labelfs("lockword", "clear", "f").Ok();
        owner.Sys.ReadFile("f").Ok();
        volume.Recorded("lockword clear", "allowed", "admin");
    }

    [Fact]
    public void AnExpiredLockwordWorksOnlyForTheOwner()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddOwner(), guest = volume.AddUser();
        owner.WithWord(Word, "lockword set f --expires 1s").Ok();
        TestHost.Eventually(() => guest.WithWord(Word, "unlock f").ExitCode != 0, "the lockword has expired");
        guest.WithWord(Word, "unlock f").Fails(3, "expired");
        guest.Sys.ReadFile("f").Fails(Errno.ENOKEY);
        owner.WithWord(Word, "unlock f; cat f").Ok();
    }

    [Fact]
    public void WrongGuessesAreThrottledPerUserAndRecordedWithoutTheWord()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddOwner(), guesser = volume.AddUser();
        owner.WithWord(Word, "lockword set f").Ok();
        var answers = guesser.Sh("for i in $(seq 12); do echo sesame$i | labelfs unlock f 2>&1 & done; wait").Lines();
        Assert.Equal(12, answers.Length);
        Assert.Contains(answers, answer => answer.Contains("wrong lockword"));
        Assert.Contains(answers, answer => answer.Contains("too many wrong"));
        owner.WithWord(Word, "unlock f").Ok();

        volume.Recorded("unlock", "refused", guesser.Name, "wrong lockword");
        Assert.DoesNotContain("argon2", volume.Root.Labelfs("audit", "--json").Ok());
        volume.Unmount();
        Child.Run("grep", "-rqa", "sesame", volume.Store).Fails(1);
        Child.Run("grep", "-rqaF", "$argon2id$", volume.Store).Ok();
    }

    [Fact]
    public void ThePromptDoesNotEchoAndAsksTwice()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner();
        string Type(params string[] answers) => owner.Run(["python3", "-c", """
            import os, pty, sys
            pid, terminal = pty.fork()
            if pid == 0:
                os.execvp("labelfs", ["labelfs", "lockword", "set", "f"])
            seen, answers = b"", sys.argv[1:]
            try:
                while True:
                    seen += os.read(terminal, 999)
                    if answers and seen.endswith(b": "):
                        os.write(terminal, answers.pop(0).encode() + b"\n")
            except OSError:
                print(seen.decode())
            """, .. answers]).Ok();

        Assert.Contains("differ", Type(Word, "slip"));
        owner.Sys.ReadFile("f").Ok();
        Assert.DoesNotContain(Word, Type(Word, Word));
        owner.Sys.ReadFile("f").Fails(Errno.ENOKEY);
        owner.WithWord(Word, "unlock f").Ok();
    }

    [Theory]
    [BothModes("vim -Nes -u NONE -i NONE -c 'set writebackup backupskip= backupcopy=yes' -c s/data/saved/ -c wq f")]
    [BothModes("vim -Nes -u NONE -i NONE -c 'set writebackup backupskip= backupcopy=no' -c s/data/saved/ -c wq f")]
    [BothModes("sed -i s/data/saved/ f")]
    [BothModes("echo saved > ~/new; rsync ~/new f")]
    public void SavingKeepsLabelAcdAndLockword(bool passthrough, string save)
    {
        using var volume = Volume.Mounted(passthrough);
        var logger = volume.AddUser("secret");
        var owner = volume.AddOwner($"A,RACD:{logger}; R:@.6001", clearance: "secret");
        owner.Sh("labelfs label set confidential f --ceiling secret; labelfs lockword set f; labelfs unlock f", $"{Word}\n{Word}\n").Ok();
        const string Show = "labelfs acd get f; labelfs ls f --json";
        var before = owner.Sh(Show).Ok();

        owner.Sh(save).Ok();
        Assert.Equal("saved", owner.Sh("cat f").Ok());
        Assert.Equal(before, owner.Sh(Show).Ok());
        logger.Sys.Append("f", "x").Fails(Errno.ENOKEY);
        logger.WithWord(Word, "unlock f; echo x >> f").Ok();

        var colleague = volume.AddUser("secret");
        before = owner.Sh($"echo data > f; labelfs acd add R,W,RACD:{colleague} f; {Show}").Ok();
        colleague.WithWord(Word, $"unlock f; mkdir ~/own; HOME=~/own; {save}").Ok();
        Assert.Equal("saved", colleague.Sh("cat f").Ok());
        Assert.Equal(before, colleague.Sh(Show).Ok());
    }
}
