namespace LabelFs.Mounted.Tests;

public sealed class NameTests : VolumeTest
{
    [Theory, BothModes]
    public void NamesAreAnyBytes(bool passthrough)
    {
        const string Names = @"names=($'\xff' $'\xfe' $'new\nline' $'\e[31m' ' ' -- é $(printf '%0255d' 0)); ";
        Mount(passthrough);

        Raised.Sh(Names + "for name in \"${names[@]}\"; do printf %s \"$name\" > \"$name\"; done").Ok();
        Volume.Remount();

        Raised.Sh(Names + "for name in \"${names[@]}\"; do test \"$(< \"./$name\") $(labelfs label get \"./$name\")\" = \"$name secret\"; done").Ok();
        Assert.Equal("........", Raised.Sh("find . -type f -printf .").Ok());
        Low.Sys.WriteFile(new string('x', 256), "").Fails(Errno.ENAMETOOLONG);
    }

    [Theory, BothModes]
    public void ATreeMayBeDeeperThanTheLongestPath(bool passthrough)
    {
        const string Descend = "name=$(printf '%0200d' 0); for depth in {1..30}; do mkdir -p $name; cd $name; done; ";
        Mount(passthrough);

        Low.Sh(Descend + "echo bottom > file").Ok();
        Volume.Remount();

        Assert.Equal("bottom", Low.Sh(Descend + "cat file").Ok());
    }

    [Theory, BothModes]
    public void HardLinksAreOneFile(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("mkdir d; printf one > a; ln a d/b").Ok();
        Volume.Remount();

        Assert.Equal(Low.Sys.Stat("a").Ok(), Low.Sys.Stat("d/b").Ok());
        Low.Sh("printf two >> d/b; rm -r d").Ok();

        Assert.Equal(1, Low.Sys.Stat("a").Ok().Links);
        Assert.Equal("onetwo", Low.Sys.ReadFile("a").Ok());
    }

    [Theory, BothModes]
    public void SymlinksAreFollowedByTheCallerAndNeverByTheDaemon(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        Low.Sh($"echo plain > plain; ln -s plain near; ln -s secret up; ln -s {Volume.Store}/data/secret around").Ok();

        Assert.Equal("plain\n", Low.Sys.ReadFile("near").Ok());
        Low.Sys.ReadFile("up").Fails(Errno.ENOENT);
        Low.Sys.ReadFile("around").Fails(Errno.EACCES);
        Low.Sh("touch -h -d @5 around; chown -h $UID around").Ok();

        Assert.Equal(0u, High.Sys.Stat("secret").Ok().Uid);
        Assert.NotEqual(5_000_000_000, High.Sys.Stat("secret").Ok().ModifiedNanoseconds);
    }

    [Theory, BothModes]
    public void RenameHonoursItsFlagsAndCarriesOpenDirectories(bool passthrough)
    {
        Mount(passthrough);
        Low.Sh("printf A > a; printf B > b; mkdir -p d/deep").Ok();

        Low.Sys.Rename("a", "b", flags: 1).Fails(Errno.EEXIST);
        Low.Sys.Rename("a", "b", flags: 2).Ok();
        Low.Sys.Rename("a", "d/deep/c", flags: 1).Ok();

        Assert.Equal("AB", Low.Sh("cat b; cd d/deep; mv ../../d ../../e; cat c").Ok());
    }

    [Theory, BothModes]
    public void ExtendedAttributesHoldAnyBytes(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file");

        Low.Sys.SetAttribute("file", "user.bytes", "\0\u00ff").Ok();
        Low.Sys.SetAttribute("file", "user.empty", "").Ok();
        Assert.Equal("\0\u00ff", Low.Sys.GetAttribute("file", "user.bytes").Ok());
        Low.Sys.RemoveAttribute("file", "user.bytes").Ok();

        Low.Sys.GetAttribute("file", "user.bytes").Fails(Errno.ENODATA);
        Assert.Equal(["user.empty"], Low.Sys.ListAttributes("file").Ok().Except([Volume.LabelAttribute]));
    }

    [Theory, BothModes]
    public void GroupsAndPosixAclsDecideAndAreInherited(bool passthrough)
    {
        Mount(passthrough);
        var member = Volume.AddUser(groups: [6000]);
        Root.Sh($"install -d -m 2770 -g 6000 shared; setfacl -m u:{High.Uid}:x -m d:u:{High.Uid}:r -m d:o::- shared").Ok();

        Assert.Equal("6000 660", member.Sh("umask 077; echo x > shared/file; stat -c '%g %a' shared/file").Ok());

        Low.Sys.ReadFile("shared/file").Fails(Errno.EACCES);
        High.Sys.ReadFile("shared/file").Ok();
        High.Sys.Append("shared/file", "x").Fails(Errno.EACCES);
        member.Sys.Chmod("shared/file", "600").Ok();
        High.Sys.ReadFile("shared/file").Fails(Errno.EACCES);
    }
}
