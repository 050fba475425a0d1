namespace LabelFs.Mounted.Tests;

public class AcdCommandTests
{
    [Fact, Covers("acd set", "acd add", "acd replace", "acd remove", "acd delete", "acd release", "acd secure", "acd copy")]
    public void OnlyTheOwnerOrAManagerChangesAnAcd()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner("R,W,RACD:@.@");
        User writer = volume.AddUser(grant: "manage:6001"), manager = volume.AddUser(grant: $"manage:{owner.Gid}");
        volume.AddFile("model");
        foreach (var command in new[] { "set R:7001", "add W:7002", "replace A:7002", "remove 7002", "release", "secure", "copy model", "delete" })
        {
            writer.Sh($"labelfs acd {command} f").Fails(3, "only the owner");
            manager.Sh($"labelfs acd {command} f").Ok();
        }

        volume.Recorded("acd replace", "A:7002", "manage");
        volume.Recorded("acd replace", "refused");
    }

    [Fact, Covers("acd get")]
    public void ReadingAnAcdNeedsRacd()
    {
        using var volume = Volume.Mounted();
        User reader = volume.AddUser(), reviewer = volume.AddUser();
        var owner = volume.AddOwner($"(r,w:{reader}; racd:{reviewer})");
        reader.Labelfs("acd", "get", "f").Fails(3, "RACD");
        reader.Sh("touch mine; labelfs acd copy f mine").Fails(3, "RACD");
        reviewer.Sh("touch copy; labelfs acd copy f copy").Ok();
        Assert.Equal($"R,W:{reader}; RACD:{reviewer}", reviewer.AcdOf("f"));
        Assert.Equal(owner.AcdOf("f"), reviewer.AcdOf("copy"));
    }

    [Fact]
    public void BadInputGetsItsPlaceAndCauseAndChangesNothing()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner("R:7001");
        owner.Sh("mkdir d; mkfifo p; touch g; labelfs acd set R:7002 g").Ok();
        foreach (var (command, message) in new[]
        {
            ("set 'R:7001; Q:7002' f", "pair 2 ('Q:7002'), position 9: unknown mode"),
            ("set R,R:7001 f", "position 3: repeated mode"),
            ("set R,NONE:7001 f", "position 3: NONE"),
            ("set 'R:7001;W:7001' f", "position 10: repeated user"),
            ("set R:no-such-user f", "position 3: unknown user"),
            ("set R7001 f", "missing colon"),
            ("set W:7001 f d", "for files"),
            ("set W:7001 p", "regular files and directories"),
            ("set W:7001 f --expires yesterdayish", "not a date"),
            ("add W:7002 f g", "position 3: this user already has an entry"),
            ("replace W:7001 f g", "position 3: there is no entry"),
            ("remove 7002 f", "position 1: there is no entry"),
            ("copy d f", "directory to a file"),
        })
        {
            owner.Sh($"labelfs acd {command}").Fails(2, message);
        }

        Assert.Equal("R:7001", owner.AcdOf("f"));
    }

    [Fact]
    public void FiveHundredEntriesComeFromAFileAndSurviveARemount()
    {
        using var volume = Volume.Mounted();
        var last = volume.AddUser();
        var file = Path.Combine(volume.Outside, "team.acd");
        File.WriteAllText(file, string.Concat(Enumerable.Range(7001, 500).Select(uid => $"W:{uid}\r\n")) + $"r:{last} # reviewer\r\n", System.Text.Encoding.Unicode);
        var owner = volume.AddOwner("^" + file);
        var before = owner.AcdOf("f");
        volume.Remount();

        last.Sys.ReadFile("f").Ok();
        last.Sys.Open("f", "WRONLY").Fails(Errno.EACCES);
        Assert.Equal("502", owner.Sh("getfacl -n f | grep -c ^user:").Ok());
        Assert.Equal(before, owner.Sh("touch g; labelfs acd get f | labelfs acd set ^- g; labelfs acd get g").Ok());
    }

    [Theory, BothModes]
    public void AnEntryEndsByItselfThoughCachesAreWarm(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner("R:@.@");
        User guest = volume.AddUser(), other = volume.AddUser();
        owner.Sh("mkdir d; echo x > d/a").Ok();
        void Grant(string term) => owner.Sh($"labelfs acd set TD:{guest} d --expires {term}; labelfs acd replace R:{guest} f --expires {term}").Ok();
        owner.Labelfs("acd", "add", $"NONE:{guest}", "f").Ok();
        Grant("1h");
        guest.Sh("cat f d/a").Ok();

        Grant("2s");
        TestHost.Eventually(() => !guest.Sys.Stat("d/a").Succeeded & !guest.Sys.ReadFile("f").Succeeded, "both entries have expired");
        guest.Sys.Stat("d/a").Fails(Errno.EACCES);
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);
        other.Sys.ReadFile("f").Ok();
        Assert.Contains($"user:{guest}:---", owner.Sh("getfacl -n f").Lines());
        Assert.Equal($"NONE:{guest}; R:@.@", owner.AcdOf("f"));
    }

    [Fact]
    public void ThePolicySetsTheTermAndAnotherNeedsAPrivilege()
    {
        using var volume = Volume.Mounted();
        volume.ChangePolicy(tables: "[expiry]\ndefault = '30d'\nlongest = '90d'").Ok();
        var owner = volume.AddOwner("R:7001");
        double Days() => Math.Round((owner.Labelfs("acd", "get", "f", "--json").Json().GetProperty("entries")[0].GetProperty("expires").GetDateTimeOffset() - DateTimeOffset.Now).TotalDays);
        Assert.Equal(30, Days());
        owner.Sh("labelfs acd replace R:7001 f --expires 60d").Fails(3, "set-expiry");
        owner.WithWord("sesame", "lockword set f --expires 60d").Fails(3, "set-expiry");

        volume.Root.Labelfs("user", "set", owner.Name, "--grant", "set-expiry").Ok();
        owner.Sh("labelfs acd replace R:7001 f --expires 60d").Ok();
        owner.Sh("labelfs acd replace R:7001 f --expires 91d").Fails(3, "longest term");
        owner.Sh("labelfs acd replace R:7001 f --expires never").Fails(3, "longest term");
        Assert.Equal(60, Days());
        var expires = owner.WithWord("sesame", "lockword set f --json").Json().GetProperty("expires").GetDateTimeOffset();
        Assert.Equal(30, Math.Round((expires - DateTimeOffset.Now).TotalDays));
    }

    [Theory, BothModes(""), BothModes("R:7001")]
    public void ReleaseOpensAFileUntilSecureRestoresIt(bool passthrough, string acd)
    {
        using var volume = Volume.Mounted(passthrough);
        var owner = volume.AddOwner(acd);
        var guest = volume.AddUser();
        const string Show = "labelfs acd get f; getfacl -n f";
        var before = owner.Sh("chmod 640 f; " + Show).Ok();
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);

        owner.Labelfs("acd", "release", "f").Ok();
        guest.Sys.Open("f", "RDWR").Ok();
        owner.Labelfs("acd", "secure", "f").Ok();
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);
        Assert.Equal(before, owner.Sh(Show).Ok());
    }

    [Fact]
    public void SavingAReleasedFileDoesNotLeaveItOpen()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner();
        var modes = owner.Sh("""
            chmod 600 f; labelfs acd release f; sed -i s/data/saved/ f; stat -c %a f
            labelfs acd secure f; stat -c %a f
            labelfs acd delete f; stat -c %a f
            """).Lines();
        Assert.Equal(["666", "600", "600"], modes);
    }

    [Fact]
    public void AnAcdReplacesTheModeBitsUntilItIsDeleted()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddOwner(), guest = volume.AddUser(), other = volume.AddUser();
        owner.Sh($"chmod 644 f; labelfs acd add W:{guest} f").Ok();
        guest.Sys.Append("f", "x").Ok();
        other.Sys.ReadFile("f").Ok();
        owner.Labelfs("acd", "remove", "@.@", "f").Ok();
        other.Sys.ReadFile("f").Fails(Errno.EACCES);

        owner.Labelfs("acd", "delete", "f").Ok();
        guest.Sys.Append("f", "x").Fails(Errno.EACCES);
        other.Sys.ReadFile("f").Ok();
        Assert.False(owner.Labelfs("acd", "get", "f", "--json").Json().GetProperty("has_acd").GetBoolean());
    }

    [Theory, BothModes]
    public void PosixToolsShowAndChangeTheSameList(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        User logger = volume.AddUser(), guest = volume.AddUser();
        var owner = volume.AddOwner($"A,RACD:{logger}; R:@.6001");
        Assert.Equal(["user::rw-", $"user:{logger}:-w-", "group::---", "group:6001:r--", "mask::rw-", "other::---"], owner.Sh("getfacl -cn f").Lines());

        owner.Sh("getfacl -n f | setfacl --set-file=- f; chmod $(stat -c %a f) f").Ok();
        Assert.Equal($"A,RACD:{logger}; R:@.6001", owner.AcdOf("f"));
        owner.Sh($"setfacl -m u:{guest}:r -x g:6001 f").Ok();
        Assert.Equal($"A,RACD:{logger}; R:{guest}", owner.AcdOf("f"));
        guest.Sys.ReadFile("f").Ok();

        owner.Sys.Chmod("f", "600").Ok();
        guest.Sys.ReadFile("f").Fails(Errno.EACCES);
        owner.Sys.Chmod("f", "660").Ok();
        logger.Sys.Append("f", "x").Ok();
        logger.Sys.Open("f", "WRONLY").Fails(Errno.EACCES);
        logger.Sh($"setfacl -m u:{logger}:rw f").Fails(Errno.EPERM);

        owner.Sh("setfacl -b f").Ok();
        logger.Sys.Append("f", "x").Fails(Errno.EACCES);
    }

    [Fact]
    public void DefaultAclsAreInheritedUnderAnAcd()
    {
        using var volume = Volume.Mounted();
        User owner = volume.AddUser(), guest = volume.AddUser();
        owner.Sh($"mkdir d; labelfs acd set TD:@.@ d; setfacl -d -m u:{guest}:rw,o::- d; mkdir d/e; echo x > d/a").Ok();
        guest.Sys.Open("d/a", "RDWR").Ok();
        volume.AddUser().Sys.ReadFile("d/a").Fails(Errno.EACCES);
        Assert.Contains(guest.Name, owner.AcdOf("d/a"));
        Assert.Contains($"default:user:{guest}:rw-", owner.Sh("getfacl -n d/e").Lines());
        Assert.Equal("TD:@.@", owner.AcdOf("d"));
    }

    [Fact]
    public void ChangingAnAcdIsAWriteUnderTheLabelRules()
    {
        using var volume = Volume.Mounted();
        var owner = volume.AddOwner(clearance: "secret");
        owner.Sh("touch fixed; labelfs label set public fixed --fixed; labelfs job raise secret").Ok();
        owner.Labelfs("acd", "set", "R:7001", "fixed").Fails(3, "no write down");
        owner.WithWord("sesame", "lockword set fixed").Fails(3, "no write down");
        owner.Labelfs("acd", "set", "R:7001", "f").Ok();
        Assert.Equal("secret", volume.LabelOf("f"));
    }

    [Theory, BothModes]
    public void NoAcdRoleOrGrantOverridesALabel(bool passthrough)
    {
        using var volume = Volume.Mounted(passthrough);
        User owner = volume.AddOwner(clearance: "secret"), guest = volume.AddUser("internal");
        volume.Root.Sh($"""
            labelfs role define all --grant admin,audit,operator,downgrade,upgrade,write-down,lower-job,set-expiry,trusted,manage:{owner.Gid}
            labelfs role assign all {guest}
            """).Ok();
        owner.WithWord("sesame", $"lockword set f; labelfs acd set R,W,RACD:{guest} f; labelfs acd release f").Ok();
        guest.Sys.ReadFile("f").Fails(Errno.ENOKEY);
        guest.WithWord("sesame", "unlock f; labelfs role request all; cat f").Ok();

        owner.Labelfs("label", "set", "secret", "f").Ok();
        guest.Sys.ReadFile("f").Fails(Errno.ENOENT);
        foreach (var command in new[] { "acd get f", "acd set R:@.@ f", "unlock f", "lockword clear f" })
        {
            guest.WithWord("sesame", command).Fails(Errno.ENOENT);
        }
    }
}
