namespace LabelFs.Mounted.Tests;

public sealed class AdoptTests : VolumeTest
{
    private const string Listing = "find . -printf '%p %y %m %U %n %T@ %l\\n' | sort";

    private string Old => Path.Combine(Volume.Outside, "old");

    [Fact]
    public void FilesKeepTheirInodesAndGetTheLabel()
    {
        Fill("mkdir d; echo data > d/f; ln d/f link; ln -s /etc/passwd symlink; echo > $'\\xff'; chown 77 d/f");
        var before = Root.Sh($"cd {Old}; {Listing}").Ok();
        var inode = Root.Run("stat", "-c%i", $"{Old}/d/f").Ok();

        Assert.Contains("Would adopt 5 objects", Adopt("--dry-run").Ok());
        Assert.False(Path.Exists(Volume.Store));
        Assert.Empty(Root.Sh($"getfattr -h -R -m trusted {Old}").Ok());
        Assert.Contains("Adopted 5 objects", Adopt().Ok());
        Assert.Equal(inode, Root.Run("stat", "-c%i", $"{Volume.Store}/data/d/f").Ok());
        Adopt().Fails(2, "is a store already");
        Root.Labelfs("adopt", Volume.Store, Old, "--label", "public").Fails(2, "another store");
        Root.Labelfs("adopt", $"{Volume.Store}/data/d", Old, "--label", "public").Fails(2, "another store");
        Root.Labelfs("check", Volume.Store).Ok();

        Volume.Mount();
        Assert.Equal(before, Root.Sh(Listing).Ok());
        AssertLabel("confidential", "d/f");
        Assert.Equal("data\n", High.Sys.ReadFile("link").Ok());
        Low.Sys.ReadFile("link").Fails(Errno.ENOENT);
    }

    [Fact]
    public void AKilledAdoptionCannotBeMountedAndGoesOnWhenRunAgain()
    {
        Fill("seq 20000 | xargs touch");
        Root.Sh($"""
            labelfs adopt {Old} {Volume.Store} --label confidential &
            until getfattr -n trusted.labelfs {Volume.Store}/data/1000 &> /dev/null; do :; done
            kill -9 $!
            """).Ok();
        Volume.TryMount().Fails(1, "run that command again");
        Root.Labelfs("adopt", Old, Volume.Store, "--label", "public").Fails(2, "same label");
        Assert.True(Root.Labelfs("adopt", Old, Volume.Store, "--label", "confidential", "--json").Json().GetProperty("resumed").GetBoolean());
        Assert.Contains("20,001 objects: no problems", Root.Labelfs("check", Volume.Store).Ok());
    }

    [Fact]
    public void WhatAVolumeCouldNotGuardIsRefusedBeforeAnyChange()
    {
        Fill("echo > f; ln f ../outsider");
        Adopt().Fails(2, "hard link outside");
        Root.Labelfs("adopt", Old, $"{Old}/store", "--label", "secret").Fails(2, "inside the other");
        Root.Labelfs("adopt", Old, $"{new LoopDisk(Volume, 16).Top}/other", "--label", "secret").Fails(2, "same file system");
        Root.Labelfs("adopt", Old, Volume.Store, "--label", "secrte").Fails(2, "did you mean");
        Assert.Equal("f", Root.Run("ls", "-A", Old).Ok());
    }

    private void Fill(string script)
    {
        Prepare();
        Root.Sh($"mkdir {Old}; cd {Old}; {script}").Ok();
    }

    private Outcome Adopt(params string[] flags) => Root.Labelfs(["adopt", Old, Volume.Store, "--label", "confidential", .. flags]);
}
