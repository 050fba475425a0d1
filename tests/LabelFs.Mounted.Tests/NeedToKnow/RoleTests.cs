namespace LabelFs.Mounted.Tests;

public class RoleTests
{
    [Fact, Covers("role define", "role remove", "role assign", "role unassign", "role request", "role list")]
    public void AnOrdinaryUserCannotChangeTheirOwnClearancePrivilegesOrRoles()
    {
        using var volume = Volume.Mounted();
        var user = volume.AddUser("internal");
        volume.Root.Labelfs("role", "define", "boss", "--grant", "admin").Ok();
        user.Labelfs("role", "request", "boss").Fails(3, "no role");
        Assert.Empty(user.Labelfs("role", "list").Lines());
        string[] commands =
        [
            $"user set {user} --clearance secret", $"user set {user} --grant audit", $"user enable {user}", "role define mine --grant admin",
            $"role assign boss {user}", $"role unassign boss {user}", "role remove boss",
        ];
        Assert.All(commands, command => user.Sh("labelfs " + command).Fails(3, "admin"));
        Assert.Equal(("internal", ""), (user.JobCeiling, Privileges(user)));
        Assert.All(commands, command => volume.Root.Sh("labelfs " + command).Ok());
    }

    [Fact]
    public void NobodyRemovesTheirOwnAdminOrTheLastOne()
    {
        using var volume = Volume.Mounted();
        var deputy = Holder(volume, "--grant admin");
        volume.Root.Labelfs("user", "set", "0", "--revoke", "admin").Fails(3, "their own");
        deputy.Sh("labelfs role request r; labelfs user set 0 --revoke admin").Fails(3, "last administrator");
        deputy.Sh($"labelfs user set {deputy} --grant admin; labelfs user set 0 --revoke admin").Ok();
    }

    [Theory, BothModes, Covers("role release")]
    public void RolesAreDormantUntilRequestedAndAddUp(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var user = Holder(volume, "--grant write-down");
        volume.Root.Sh($"labelfs role define Reviewer --grant audit; labelfs role assign reviewer {user}").Ok();
        volume.AddFile("low", ceiling: "public");
        user.Labelfs("job", "raise", "secret").Ok();
        user.Sys.Append("low", "x").Fails(Errno.EACCES);

        user.Sh("labelfs role request r; labelfs role request reviewer").Ok();
        volume.AddUser().Labelfs("role", "release").Ok();
        Assert.Equal("audit,write-down", Privileges(user));
        var fd = user.Sys.Open("low", "WRONLY").Ok();
        user.Sys.Write(fd, "x").Ok();

        user.Labelfs("role", "release", "r").Ok();
        Assert.Equal("audit", Privileges(user));
        user.Sys.Write(fd, "y").Fails(Errno.EACCES);
        volume.Recorded("role request", user.Name, "write-down");
    }

    [Fact]
    public void ARoleLapsesOnTimeoutAtTheJobsEndAndWhenItIsChanged()
    {
        using var volume = Volume.Mounted();
        var user = Holder(volume, "--grant audit");
        foreach (var change in new[] { $"job reset {user}", $"role unassign r {user}; labelfs role assign r {user}", "role define r --grant audit --timeout 1s" })
        {
            user.Labelfs("role", "request", "r").Ok();
            Assert.Equal("audit", Privileges(user));
            volume.Root.Sh("labelfs " + change).Ok();
            Assert.Equal("", Privileges(user));
        }

        volume.Remount();
        user.Labelfs("role", "request", "r", "--for", "1d").Ok();
        TestHost.Eventually(() => Privileges(user) == "", "the role has timed out");
    }

    [Fact]
    public void ARoleReachesNeitherAConfinedJobNorARemovedUser()
    {
        using var volume = Volume.Mounted();
        var user = Holder(volume, "--grant admin");
        user.Labelfs("run", "--", "labelfs", "role", "request", "r").Fails(3, "confined");
        user.Sh("labelfs role request r; labelfs user list").Ok();
        user.Labelfs("run", "--", "labelfs", "user", "list").Fails(3);

        volume.Root.Labelfs("user", "remove", user.Name).Ok();
        Assert.Equal("", Privileges(user));
        user.Labelfs("role", "request", "r").Fails(3, "no role");
    }

    [Fact]
    public void APasswordGoesThroughPamWithItsAgeingAndLockout()
    {
        using var volume = Volume.Mounted();
        var pam = Directory.CreateDirectory(Path.Combine(volume.Outside, "pam")).FullName;
        void Configure(string account) => File.WriteAllText(Path.Combine(pam, "labelfs"), $"""
            auth requisite pam_faillock.so preauth dir={pam} deny=2 nodelay
            auth sufficient pam_exec.so quiet expose_authtok /bin/grep -qzx sesame
            auth optional pam_faillock.so authfail dir={pam} deny=2 nodelay
            auth required pam_deny.so
            account required {account}

            """);
        volume.Options = $"pam_confdir={pam}";
        volume.Remount();
        User nobody = new(volume, 65534, 65534), nameless = Holder(volume, "--grant audit --password");
        volume.Root.Labelfs("role", "assign", "r", "nobody").Ok();

        Configure("pam_debug.so acct=new_authtok_reqd");
        nobody.WithWord("sesame", "role request r").Fails(3, "no longer valid");
        Configure("pam_permit.so");
        nameless.WithWord("sesame", "role request r").Fails(3, "no account");
        nobody.WithWord("wrong", "role request r").Fails(3, "Authentication failure");
        Assert.Equal("", Privileges(nobody));
        nobody.WithWord("sesame", "role request r").Ok();
        Assert.Equal("audit", Privileges(nobody));

        nobody.WithWord("wrong", "role request r").Fails(3, "Authentication failure");
        nobody.WithWord("sesame", "role request r").Fails(3, "locked");
        Assert.DoesNotContain("sesame", volume.Root.Labelfs("audit", "--json").Ok());
    }

    [Fact]
    public void ARoleCanBeLimitedToTerminalsAndPrograms()
    {
        using var volume = Volume.Mounted();
        const string OnTerminal = "SHELL=/bin/sh script -qec 'labelfs role request r' /dev/null >&2";
        var user = Holder(volume, "--grant audit --terminal tty1");
        user.Sh(OnTerminal).Fails(3, "this is pts/");
        volume.Root.Sh("labelfs role define r --grant audit --terminal tty1 --terminal '/dev/pts/*'").Ok();
        user.Sh("setsid -w labelfs role request r").Fails(3, "no terminal");
        user.Sh(OnTerminal).Ok();

        volume.Root.Sh("labelfs role define r --grant audit --program /bin/timeout").Ok();
        user.Labelfs("role", "request", "r").Fails(3, "only by the program");
        user.Sh("timeout 60 labelfs role request r").Ok();
    }

    [Fact]
    public void BadDefinitionsChangeNothing()
    {
        using var volume = Volume.Mounted();
        var user = Holder(volume, "--grant audit");
        var before = volume.Root.Labelfs("role", "list", "--json").Ok();
        foreach (var (command, message) in new[]
        {
            ("define r --grant admn", "unknown privilege"), ("define r", "--grant"), ("define 'a b' --grant audit", "not a role name"),
            ("define r --grant admin --timeout soon", "not a duration"), ("assign r 7001 no-such-user", "unknown user"),
            ("assign q 7001", "no role"), ($"unassign r {user} 7001", "does not hold"),
        })
        {
            volume.Root.Sh("labelfs role " + command).Fails(2, message);
        }

        Assert.Equal(before, volume.Root.Labelfs("role", "list", "--json").Ok());
    }

    /// <summary>A user who holds the role <c>r</c>.</summary>
    private static User Holder(Volume volume, string definition)
    {
        var user = volume.AddUser("secret");
        volume.Root.Sh($"labelfs role define r {definition}; labelfs role assign r {user}").Ok();
        return user;
    }

    private static string Privileges(User user) => string.Join(',', user.Labelfs("job", "show", "--json").Json().GetProperty("privileges").EnumerateArray());
}
