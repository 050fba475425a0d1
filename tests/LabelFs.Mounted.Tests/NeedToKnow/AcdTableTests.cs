namespace LabelFs.Mounted.Tests;

/// <summary>What each ACD mode allows and refuses on a real mount.</summary>
public class AcdTableTests
{
    private const uint Acct = 6001, Payroll = 6002;

    [Theory, BothModes(false), BothModes(true)]
    public void TheFirstStepThatMatchesDecidesAndTheMaskLimitsGroups(bool passthrough, bool masked)
    {
        using var volume = Volume.Mounted(passthrough);
        User jim = volume.AddUser(groups: [Payroll]), clerk = volume.AddUser(groups: [Acct]), payer = volume.AddUser(groups: [Payroll]), other = volume.AddUser();
        var owner = volume.AddOwner($"NONE:{jim},@.{Acct}; R,W,X,L:@.{Payroll}; R:@.@" + (masked ? "; R,X:$GROUP_MASK" : ""));
        owner.Sh("cat /bin/true > f").Ok();

        Assert.Equal("", Abilities(jim));
        Assert.Equal("", Abilities(clerk));
        Assert.Equal(masked ? "RX" : "RWALX", Abilities(payer));
        Assert.Equal("R", Abilities(other));
        Assert.Equal("RWALX", Abilities(owner));
    }

    [Theory, BothModes]
    public void AnOwnerWhoLimitedThemselvesCanStillChangeTheAcd(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner("R:$OWNER");
        Assert.Equal("R", Abilities(owner));
        owner.Labelfs("acd", "replace", "R,W:$OWNER", "f").Ok();
        Assert.Equal("RWAL", Abilities(owner));
        Assert.Equal("RWAL", Abilities(volume.Root));
    }

    [Theory, BothModes(false), BothModes(true)]
    public void AppendersCanOnlyAppend(bool passthrough, bool ownerHoldsIt)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner("A:@.@");
        if (ownerHoldsIt)
        {
            owner.Sys.Open("f", "RDWR").Ok();
        }

        var guest = volume.AddUser().Sys;
        guest.ReadFile("f").Fails(Errno.EACCES);
        guest.Open("f", "WRONLY").Fails(Errno.EACCES);
        guest.Open("f", "WRONLY|APPEND|TRUNC").Fails(Errno.EACCES);
        guest.Truncate("f", 0).Fails(Errno.EACCES);
        guest.SetAttribute("f", "user.note", "x").Fails(Errno.EACCES);

        var fd = guest.Open("f", "WRONLY|APPEND").Ok();
        guest.Write(fd, "+1").Ok();
        guest.Truncate(fd, 0).Fails(Errno.EACCES);
        guest.Allocate(fd, 0, 4, mode: 3).Fails(Errno.EACCES);
        guest.SetStatusFlags(fd, "WRONLY").Ok();
        guest.Write(fd, "XX", 0).Fails(Errno.EACCES);
        guest.WriteFile("mine", "XX").Ok();
        guest.Call("lseek", fd, 0, 0).Ok();
        guest.CopyFileRange(guest.Open("mine").Ok(), fd, 2).Fails(Errno.EACCES);
        guest.Rename("mine", "f").Fails(Errno.EACCES);
        Assert.Equal("data+1", owner.Sys.ReadFile("f").Ok());
        owner.Sys.Truncate("f", 0).Ok();
    }

    [Theory, BothModes]
    public void AReaderWhoMayOnlyAppendCannotWriteThroughAMapping(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner("R,A:@.@");
        var guest = volume.AddUser().Sys;
        var fd = guest.Open("f", "RDWR|APPEND").Ok();
        guest.Write(fd, "+1").Ok();
        Assert.Equal("data+1", owner.Sys.Read(owner.Sys.Open("f", "RDWR").Ok()).Ok());
        guest.Map(fd, writable: true).Fails(Errno.ENODEV);
        Assert.Equal("data+1", guest.Read(fd).Ok());
    }

    [Theory, BothModes]
    public void ADropBoxTakesFilesButNeitherListsNorDeletes(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        User owner = volume.AddUser(), guest = volume.AddUser();
        owner.Sh("mkdir box; labelfs acd set CD,TD:@.@ box").Ok();
        guest.Sys.WriteFile("box/a", "mine").Ok();
        guest.Sys.MakeDirectory("box/d").Ok();
        guest.Sys.WriteFile("b", "other").Ok();
        Assert.Equal(["a", "d"], owner.Sys.List("box").Ok());

        guest.Sys.List("box").Fails(Errno.EACCES);
        guest.Sys.Unlink("box/a").Fails(Errno.EACCES);
        guest.Sys.RemoveDirectory("box/d").Fails(Errno.EACCES);
        guest.Sys.Rename("box/a", "a").Fails(Errno.EACCES);
        guest.Sys.Rename("b", "box/a").Fails(Errno.EACCES);
        guest.Sys.Rename("b", "box/b").Ok();

        owner.Labelfs("acd", "replace", "DD,TD:@.@", "box").Ok();
        guest.Sys.WriteFile("box/c", "").Fails(Errno.EACCES);
        guest.Sys.Link("box/a", "box/c").Fails(Errno.EACCES);
        guest.Sys.Unlink("box/a").Ok();
    }

    [Theory, BothModes]
    public void ListingAndTraversingAreSeparateEvenWhenCachesAreWarm(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        User owner = volume.AddUser(), lister = volume.AddUser(), walker = volume.AddUser();
        var clerk = volume.AddUser(groups: [Acct, owner.Gid]);
        owner.Sh($"mkdir d; echo x > d/a; ls -l d; labelfs acd set 'RD:{lister}; NONE:@.{Acct}; TD:@.@' d; ls -l d; cat d/a").Ok();

        Assert.Equal(["a"], lister.Sys.List("d").Ok());
        lister.Sys.Stat("d/a").Fails(Errno.EACCES);
        walker.Sys.List("d").Fails(Errno.EACCES);
        walker.Sys.ReadFile("d/a").Ok();

        // The POSIX view cannot refuse this member of the owning group, so the daemon must.
        clerk.Sys.Stat("d/a").Fails(Errno.EACCES);
        clerk.Sys.ReadFile("d/a").Fails(Errno.EACCES);
    }

    [Fact]
    public void GroupsAddUp()
    {
        using var volume = Volume.Mounted();
        volume.AddOwner($"R:@.{Acct}; W:@.{Payroll}");
        volume.AddUser(groups: [Acct, Payroll]).Sys.Open("f", "RDWR").Ok();
        Assert.Equal("R", Abilities(volume.AddUser(groups: [Acct])));
        Assert.Equal("WAL", Abilities(volume.AddUser(groups: [Payroll])));
    }

    [Theory, BothModes]
    public void BlockedLocksHoldNoWorkerAndCanBeInterrupted(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner("R,L:@.@");
        var held = owner.Sys.Open("f").Ok();
        owner.Sys.Flock(held, "EX").Ok();

        var guest = volume.AddUser();
        var waiters = guest.Start("for i in $(seq 80); do (exec 9<f; echo waiting; flock 9; echo got) & done; wait");
        Assert.All(Enumerable.Range(0, 80), _ => Assert.Equal("waiting", waiters.ReadLine()));
        guest.Sh("timeout 0.3 flock f true").Fails(124);
        guest.Sh("flock -w 0.2 -E 9 f true").Fails(9);
        guest.Sys.WriteFile("g", "served").Ok();

        owner.Sys.Flock(held, "UN").Ok();
        Assert.All(Enumerable.Range(0, 80), _ => Assert.Equal("got", waiters.ReadLine()));
    }

    [Theory, BothModes]
    public void RandomAcdsGiveExactlyWhatTheOrderOfEvaluationSays(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner();
        uint[][] memberships = [[], [Acct], [Payroll], [Acct, Payroll], [owner.Gid], [owner.Gid, Acct]];
        var users = memberships.Select(groups => (User: volume.AddUser(groups: groups), Groups: groups)).ToArray();
        string[] whos = [$"{users[1].User}", $"{users[4].User}", $"@.{Acct}", $"@.{Payroll}", "$GROUP", "@.@", "$GROUP_MASK"];
        string[] choices = ["", "R", "W", "A", "RW", "RA", "RL"];
        var random = new Random(passthrough ? 1 : 2);
        for (var round = 0; round < 20; round++)
        {
            var acd = whos.Where(_ => random.Next(2) == 0).DefaultIfEmpty("@.@").ToDictionary(who => who, _ => choices[random.Next(choices.Length)]);
            var text = string.Join("; ", acd.Select(pair => $"{(pair.Value == "" ? "NONE" : string.Join(',', pair.Value.ToCharArray()))}:{pair.Key}"));
            owner.Labelfs("acd", "set", text, "f").Ok();
            foreach (var (user, groups) in users)
            {
                string[] Matching(IEnumerable<string> names) => [.. names.Where(acd.ContainsKey).Select(name => acd[name].Replace("W", "WA").Replace("A", "AL"))];
                var own = Matching([user.Name]) is [_] named ? named : Matching(groups.Select(gid => gid == owner.Gid ? "$GROUP" : $"@.{gid}"));
                var modes = own.Length == 0 ? string.Concat(Matching(["@.@"])) : string.Concat(own).Intersect(Matching(["$GROUP_MASK"]).FirstOrDefault("RWAL"));
                var expected = string.Concat("RWAL".Intersect(modes));

                // A lock needs a descriptor, so L alone cannot be used.
                Assert.Equal((text, user, expected == "L" ? "" : expected), (text, user, Abilities(user, tryExecute: false)));
            }
        }
    }

    /// <summary>The modes that the user turns out to have on <c>f</c>. Whatever is refused must give EACCES.</summary>
    private static string Abilities(User user, bool tryExecute = true)
    {
        static bool Passed(Reply reply)
        {
            reply.Fails(reply.Succeeded ? Errno.None : Errno.EACCES);
            return reply.Succeeded;
        }

        var (modes, locks) = ("", false);
        foreach (var (mode, flags) in new[] { ('R', "RDONLY"), ('W', "WRONLY"), ('A', "WRONLY|APPEND") })
        {
            if (user.Sys.Open("f", flags) is var open && Passed(open))
            {
                modes += mode;
                user.Sys.Flock(open.Value, "SH").Ok();
                locks = Passed(user.Sys.Flock(open.Value, "EX"));
                user.Sys.Flock(open.Value, "UN").Ok();
                user.Sys.Close(open.Value).Ok();
            }
        }

        var run = tryExecute ? user.Run("env", "./f") : null;
        _ = run is { ExitCode: not 0 } ? run.Fails(Errno.EACCES) : null;
        return modes + (locks ? "L" : "") + (run?.ExitCode == 0 ? "X" : "");
    }
}
