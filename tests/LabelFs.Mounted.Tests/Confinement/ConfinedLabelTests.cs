namespace LabelFs.Mounted.Tests;

/// <summary>Where a confined job's label starts, how it moves, and whom it takes along.</summary>
public sealed class ConfinedLabelTests
{
    [Theory, BothModes]
    public void TwoJobsOfOneUserWorkSideBySideAndLeaveTheStandingJobAlone(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");
        var high = alice.StartOnTerminal(Confined.Command("--label secret", "cat s > high; echo ready; read; echo more >> high; echo done"));
        var low = alice.StartOnTerminal(Confined.Command("--ceiling public", "echo ready; read; echo x > low; echo sees: *"));
        high.Until("ready");
        low.Until("ready");

        Assert.Equal(["public", "secret"], alice.ConfinedLabels());
        Assert.Empty(volume.AddUser("secret").ConfinedLabels());
        low.Write("\n");
        Assert.Equal("sees: low", low.Until("sees:"));
        high.Write("\n");
        high.Until("done");
        alice.Sh("echo x > standing").Ok();
        Assert.Equal(["secret", "public", "public", "public"], [volume.LabelOf("high"), volume.LabelOf("low"), volume.LabelOf("standing"), alice.JobLabel]);
        TestHost.Eventually(() => alice.ConfinedLabels().Length == 0, "both jobs have ended");
    }

    [Theory]
    [BothModes("setsid -w sh -c 'cat s > copy'")]
    [BothModes("mkfifo /tmp/done; (setsid sh -c 'sleep 0.1; cat s > copy; echo > /tmp/done' &); cat /tmp/done")]
    [BothModes("unshare -Urpf unshare -Urpf sh -c 'cat s > copy'")]
    public void NoProcessLeavesItsJob(bool passthrough, string script)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");

        Assert.Contains("No such file", alice.JobOnTerminal("--ceiling internal", script).Output);
        Assert.Contains("\"label\":\"secret\"", alice.JobOnTerminal("", $"{script}; labelfs job show --json").Ok());
        Assert.Equal(["secret", "public"], [volume.LabelOf("copy"), alice.JobLabel]);
    }

    [Theory, BothModes("--label secret"), BothModes("")]
    public void OutputThatIsNoTerminalRaisesTheCallerAndTheFile(bool passthrough, string options)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        volume.AddFile("low");
        var alice = volume.AddUser("secret");

        alice.Sh($"labelfs run {options} -- cat s >/dev/null 2>&1").Ok();
        Assert.Equal("public", alice.JobLabel);
        Assert.Equal("plan", alice.Sh($"labelfs run {options} -- cat s | tee low").Ok());
        Assert.Equal(["secret", "secret"], [alice.JobLabel, volume.LabelOf("low")]);
    }

    [Theory, BothModes]
    public void AJobCannotRiseWhereItsOutputCannotFollow(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        volume.AddFile("fixed", "", "public", ceiling: "public");
        var (alice, bob) = (volume.AddUser("secret"), volume.AddUser("secret"));

        alice.Sh("labelfs run -- cat s > fixed").Fails(Errno.EACCES);
        Assert.Equal(0, volume.Root.Sys.Stat("fixed").Ok().Size);

        bob.Labelfs("job", "limit", "internal").Ok();
        bob.Job("--label secret", "cat s").Fails(3, "caller");
        bob.Job("", "cat s").Fails(Errno.EACCES);
        Assert.Equal("plan", bob.JobOnTerminal("", "cat s").Ok());
        Assert.Equal("public", bob.JobLabel);
    }

    [Theory, BothModes]
    public void InputThatIsNoTerminalTiesTheJobToItsCaller(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");

        var agent = alice.Start(Confined.Command("--ceiling public --net", "echo ready; cat"));
        agent.Until("ready");
        alice.Sys.ReadFile("s").Fails(Errno.EACCES);
        agent.Wait().Ok();

        var floating = alice.Start(Confined.Command("", "exec 3>copy; echo ready; cat >&3"));
        floating.Until("ready");
        floating.Wait(alice.Sys.ReadFile("s").Ok()).Ok();
        Assert.Equal("secret", volume.LabelOf("copy"));
    }

    [Fact]
    public void ACallerIsNotResetBelowAJobWhoseOutputItTakes()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret");
        var job = alice.Start(Confined.Command("--label secret", "echo ready; cat"));
        job.Until("ready");

        volume.Root.Labelfs("job", "reset", alice.Name).Fails("confined job");
        job.Wait().Ok();
        volume.Root.Labelfs("job", "reset", alice.Name).Ok();
    }

    [Fact, Covers("run")]
    public void AJobStartsWithinTheClearanceAndBelowItsCallerOnlyWithLowerJob()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("confidential");
        alice.Labelfs("job", "raise", "confidential").Ok();
        const string Show = "labelfs job show --json";

        alice.Job("--label secret", "true").Fails(3, "clearance");
        alice.Job("--label secert", "true").Fails(2, "did you mean");
        alice.Job("--label confidential --ceiling internal", "true").Fails(2, "--ceiling");
        alice.JobOnTerminal("--ceiling public --net", "true").Fails(3, "lower-job");
        Assert.Contains("\"label\":\"confidential\"", alice.JobOnTerminal("--label internal", Show).Ok());

        volume.Root.Labelfs("user", "set", alice.Name, "--grant", "lower-job").Ok();
        Assert.Contains("\"label\":\"internal\"", alice.JobOnTerminal("--label internal", Show).Ok());
        alice.JobOnTerminal("--ceiling public --net", "true").Ok();
        alice.Job("--ceiling public --net", "true").Fails(3, "standard input");
        Assert.Equal(2, volume.Root.Labelfs("audit", "--event", "run", "--json").Lines().Count(line => line.Contains("lower-job", StringComparison.Ordinal)));
    }

    [Fact]
    public void ThePolicyLimitsJobsWithAndWithoutATerminalApart()
    {
        using var volume = Volume.Mounted(policy: $"{Confined.Policy}\n[confined]\nbatch = 'public..internal'");
        var alice = volume.AddUser("secret");

        alice.Job("--label secret", "true").Fails(3, "without a terminal");
        Assert.Contains("\"ceiling\":\"internal\"", alice.Job("", "labelfs job show --json").Ok());
        alice.JobOnTerminal("--label secret", "true").Ok();
    }

    [Fact]
    public void PrivilegesPassOnlyWhenLentAndWhileHeld()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser("secret", grant: "downgrade");
        const string Release = "echo x > f; labelfs label set public f --reason checked";

        Assert.Contains("\"privileges\":[]", volume.Root.Job("", "labelfs job show --json").Ok());
        alice.Job("--label secret", Release).Fails(3, "downgrade");
        alice.Job("--label secret --privileges admin", "true").Fails(3, "admin");
        alice.Job("--label secret --privileges downgrade", Release).Ok();

        var job = alice.Start(Confined.Command("--privileges downgrade", $"echo ready; read; {Release}"));
        job.Until("ready");
        volume.Root.Labelfs("user", "set", alice.Name, "--revoke", "downgrade").Ok();
        job.Wait("\n").Fails(3, "downgrade");
    }

    [Fact]
    public void LockwordGrantsPassOnlyWhenAsked()
    {
        using var volume = Volume.Mounted();
        var alice = volume.AddUser();
        alice.Sh("echo plan > f; echo open-sesame | labelfs lockword set f; echo open-sesame | labelfs unlock f; cat f").Ok();

        alice.Job("", "cat f").Fails(Errno.ENOKEY);
        Assert.Equal("plan", alice.Job("--keep-unlocked", "cat f").Ok());
        alice.Labelfs("lock", "f").Ok();
        alice.Job("", "echo open-sesame | labelfs unlock f; cat f").Ok();
        alice.Sh("cat f").Fails(Errno.ENOKEY);
    }

    [Fact]
    public void APermissivePolicyWaivesNothingForAConfinedJob()
    {
        using var volume = Volume.Mounted(policy: $"mode = 'permissive'\n{Confined.Policy}");
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser();

        alice.Job("--net", "cat s").Fails(Errno.ENOENT);
        Assert.Equal("plan", alice.Sh("cat s").Ok());
    }

    [Fact]
    public void AConfinedJobLeavesNoLabelBehindForTheNextMount()
    {
        using var volume = Volume.Mounted();
        volume.AddFile("s", "plan", "secret");
        var alice = volume.AddUser("secret");
        alice.Labelfs("job", "raise", "internal").Ok();

        alice.JobOnTerminal("", "cat s; labelfs job limit secret").Ok();
        volume.Remount();
        Assert.Equal("internal", alice.JobLabel);
    }

    [Theory, BothModes]
    public void TheWorkingDirectoryIsCheckedUnderTheJobsCeiling(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.AddDirectory("d", "secret");
        volume.AddDirectory("d/e");
        var alice = volume.AddUser("secret");

        alice.Sh("cd d/e; labelfs run --ceiling internal -- pwd").Fails(3, "working directory");
        Assert.Equal(volume.PathOf("d/e"), alice.Sh("cd d/e; labelfs run -- pwd").Ok());
        Assert.Equal("/run/home", alice.Sh($"cd {volume.Outside}; labelfs run -- pwd").Ok());
    }
}
