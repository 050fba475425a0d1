namespace LabelFs.Mounted.Tests;

/// <summary>The policy's switches, on a mounted volume.</summary>
public class SitePolicyTests
{
    [Theory, BothModes]
    public void PermissiveModeRecordsTheLabelRulesButKeepsAcdsAndLockwords(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        User owner = volume.AddOwner("NONE:@.@"), guest = volume.AddUser();
        owner.Sh("touch locked; labelfs lockword set locked", "sesame").Ok();
        volume.AddFile("plan", "plan", "secret");
        volume.AddFile("fixed", ceiling: "public");
        volume.AddFile("notes");
        guest.Sys.ReadFile("plan").Fails(Errno.ENOENT);

        volume.ChangePolicy("mode = 'permissive'").Ok();
        guest.Sh("cat plan >> notes; cat plan >> fixed").Ok();
        Assert.Equal(("secret", "secret"), (guest.JobLabel, volume.LabelOf("notes")));
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);
        guest.Sys.ReadFile("locked").Fails(Errno.ENOKEY);
        guest.Labelfs("user", "set", guest.Name, "--clearance", "secret").Fails(3, "admin");
        volume.Recorded("would-refuse", "/plan");
        volume.Recorded("would-refuse", "/fixed");

        volume.ChangePolicy(edit: policy => policy.Replace("mode = 'permissive'", "")).Ok();
        guest.Sys.Stat("plan").Fails(Errno.ENOENT);
    }

    [Theory]
    [InlineData("free", true, true)]
    [InlineData("raise-only", true, false)]
    [InlineData("frozen", false, false)]
    public void LimitsMoveOnlyAsThePolicyLetsThem(string rule, bool rises, bool falls)
    {
        using var volume = Volume.Mounted(limits: "public..confidential");
        volume.ChangePolicy($"limit_change = '{rule}'").Ok();
        var user = volume.AddUser("secret");
        var ceiling = "confidential";
        foreach (var (high, allowed) in new[] { ("secret", rises), ("internal", falls) })
        {
            var outcome = volume.ChangePolicy(edit: policy => policy.Replace($"public..{ceiling}", $"public..{high}"));
            outcome.Fails(allowed ? 0 : 3, allowed ? "" : "limits");
            ceiling = allowed ? high : ceiling;
            Assert.Equal(ceiling, user.JobCeiling);
        }
    }

    [Fact]
    public void ASwitchedOffCategoryIsOutOfUseUntilItIsSwitchedOn()
    {
        using var volume = Volume.Mounted();
        var user = volume.AddOwner(clearance: "secret:hr,legal");
        volume.AddDirectory("cases", "internal:legal");
        volume.AddFile("cases/a");
        user.Sys.Stat("cases/a").Ok();

        const string On = "legal = 1", Off = "legal = { number = 1, enabled = false }";
        volume.ChangePolicy(edit: policy => policy.Replace(On, Off)).Ok();
        user.Sys.Stat("cases/a").Fails(Errno.ENOENT);
        user.Labelfs("label", "set", "internal:legal", "f").Fails(3, "switched off");
        user.Labelfs("label", "set", "internal:hr", "f").Ok();

        volume.ChangePolicy(edit: policy => policy.Replace(Off, On)).Ok();
        user.Sys.ReadFile("cases/a").Ok();
    }

    [Fact]
    public void ViolationsSuspendAUserButHiddenNamesDoNot()
    {
        using var volume = Volume.Mounted();
        volume.ChangePolicy("suspend_after = 3").Ok();
        volume.AddFile("hidden", label: "secret");
        volume.AddFile("open");
        volume.AddFile("fixed", ceiling: "public");
        var user = volume.AddUser("internal");
        volume.Root.Sh($"labelfs role define r --grant admin; labelfs role assign r {user}").Ok();
        user.Labelfs("job", "raise", "internal").Ok();
        for (var violations = 0; violations < 3; violations++)
        {
            user.Sys.ReadFile("hidden").Fails(Errno.ENOENT);
            user.Sys.ReadFile("open").Ok();
            user.Sys.Append("fixed", "x").Fails(Errno.EACCES);
        }

        volume.Remount();
        user.Sys.ReadFile("open").Fails(Errno.EACCES);
        user.Labelfs("role", "request", "r").Fails(3, "suspended");
        volume.Root.Labelfs("user", "enable", user.Name).Ok();
        user.Sys.ReadFile("open").Ok();
    }

    [Fact]
    public void ADisabledCommandIsRefusedToEveryone()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner();
        volume.ChangePolicy("disabled_commands = ['acd release', 'lockword', 'label set']").Ok();
        volume.Root.Labelfs("acd", "release", "f").Fails(3, "disabled");
        owner.WithWord("sesame", "lockword set f").Fails(3, "disabled");
        volume.Root.Labelfs("label", "set", "secret", "f").Fails(3, "disabled");
        volume.Root.Sys.SetAttribute("f", Volume.LabelAttribute, "secret").Fails(Errno.EACCES);
        owner.Labelfs("acd", "set", "R:@.@", "f").Ok();
    }

    [Fact]
    public void DisablingOneCommandLeavesTheOthers()
    {
        using var volume = Volume.Mounted();
        volume.ChangePolicy("disabled_commands = ['job']").Ok();
        var current = volume.WriteOutside("current.toml", volume.Root.Labelfs("policy", "show").Output);

        volume.Root.Labelfs("job", "show").Fails(3, "disabled");
        Assert.Contains("is the one in force", volume.Root.Labelfs("policy", "check", current).Ok());
        Assert.Contains("not compared", volume.AddUser().Labelfs("policy", "check", current).Ok());
    }

    [Theory, BothModes]
    public void PrivateFilesBelongToTheirCreatorAlone(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        volume.ChangePolicy("private_files = true").Ok();
        User owner = volume.AddOwner(), guest = volume.AddUser();
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);
        Assert.Equal("data", owner.Sys.ReadFile("f").Ok());
        owner.Labelfs("acd", "add", $"R:{guest}", "f").Ok();
        guest.Sys.ReadFile("f").Ok();
    }
}
