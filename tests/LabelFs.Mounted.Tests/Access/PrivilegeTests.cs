namespace LabelFs.Mounted.Tests;

public sealed class PrivilegeTests : VolumeTest
{
    [Theory, BothModes]
    public void NoPrivilegeShowsAHigherFile(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("file", Secret, "secret");
        var mighty = Volume.AddUser("confidential", "admin,audit,operator,downgrade,upgrade,write-down,lower-job,set-expiry,trusted");

        mighty.Sys.ReadFile("file").Fails(Errno.ENOENT);
        mighty.Labelfs("label", "set", "public", "file", "--reason", "test").Fails(Errno.ENOENT);

        Assert.Empty(mighty.Sys.List().Ok());
        High.Sys.ReadFile("file").Ok();
    }

    [Theory, BothModes]
    public void ATrustedJobNeitherRisesNorRaises(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        Volume.AddFile("plain");
        var trusted = Volume.AddUser("secret", "trusted");

        trusted.Sh("cat secret >> plain").Ok();

        Assert.Equal("public", trusted.JobLabel);
        Assert.Equal(Secret, Low.Sys.ReadFile("plain").Ok());
        AssertRecorded("trusted", "secret", trusted.Name, "open");
    }

    [Theory, BothModes]
    public void RevokingWriteDownBindsAHandleThatIsOpen(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("fixed", ceiling: "public");
        var writer = Raise(Volume.AddUser("secret", "write-down"));
        var fd = writer.Sys.Open("fixed", "WRONLY").Ok();
        writer.Sys.Write(fd, "released").Ok();

        Root.Labelfs("user", "set", writer.Name, "--revoke", "write-down").Ok();

        writer.Sys.Write(fd, Secret).Fails(Errno.EACCES);
        Assert.Equal("released", Low.Sys.ReadFile("fixed").Ok());
    }

    [Fact, Covers("user set", "user remove", "user list", "user show", "user enable")]
    public void OnlyAnAdministratorManagesUsers()
    {
        Mount();
        var admin = Volume.AddUser(grant: "admin");

        High.Labelfs("user", "set", High.Name, "--clearance", "secret:hr").Fails(3, "admin");
        High.Labelfs("user", "set", High.Name, "--grant", "trusted").Fails(3, "admin");
        Low.Labelfs("user", "remove", High.Name).Fails(3, "admin");
        High.Labelfs("user", "enable", High.Name).Fails(3, "admin");
        Low.Labelfs("user", "show", High.Name).Fails(3);
        Assert.DoesNotContain(High.Name, Low.Labelfs("user", "list").Output);
        Assert.Contains("secret", High.Labelfs("user", "show", High.Name).Ok());
        Assert.Equal("secret", High.JobCeiling);

        Assert.Contains(High.Name, admin.Labelfs("user", "list").Ok());
        admin.Labelfs("user", "enable", High.Name).Ok();
        admin.Labelfs("user", "remove", High.Name).Ok();
        Assert.Equal("public", High.JobCeiling);
    }

    [Fact]
    public void NobodyRemovesTheirOwnAdmin()
    {
        Mount();
        var admin = Volume.AddUser(grant: "admin");

        admin.Labelfs("user", "set", admin.Name, "--revoke", "admin").Fails(3, "admin");
        admin.Labelfs("user", "remove", admin.Name).Fails(3, "admin");
        Root.Labelfs("user", "set", admin.Name, "--revoke", "admin").Ok();
        Root.Labelfs("user", "set", "root", "--revoke", "admin").Fails(3, "admin");
    }

    [Fact, Covers("policy apply", "policy check", "policy show")]
    public void OnlyAnAdministratorChangesThePolicyAndNeverTheMeaningOfALabel()
    {
        Mount();
        Volume.AddFile("file", Secret, "secret:hr");
        var current = Root.Labelfs("policy", "show").Ok();
        var extended = Volume.WriteOutside("extended.toml", current.Replace("engineering = 3", "engineering = 3\nsales = 4"));
        var swapped = Volume.WriteOutside("swapped.toml", current.Replace("hr = 0", "hr = 1").Replace("legal = 1", "legal = 0"));

        High.Labelfs("policy", "apply", extended).Fails(3, "admin");
        Root.Labelfs("policy", "apply", swapped).Fails("hr");
        Assert.Equal(current, Root.Labelfs("policy", "show").Ok());

        Root.Labelfs("policy", "check", extended).Ok();
        Root.Labelfs("policy", "apply", extended).Ok();
        Root.Labelfs("user", "set", High.Name, "--clearance", "secret:sales").Ok();
        AssertLabel("secret:hr", "file");
    }
}
